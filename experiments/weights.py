"""Decides which weights a command loads, and keeps its config true to the network in them."""

import difflib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.config import Config, flattened, read_yaml
from experiments.folders import RunFolder
from notewright.errors import NotewrightError

# A run may resume with these changed: they say where and how it runs, not what it learns.
_FREE_TO_CHANGE = (
    "trainer.",
    "run.",
    "ckpt_path",
    "model.trust",
    "data.root",
    "data.cache_dir",
    "data.num_workers",
    "data.test",
)
# The exceptions among the trainer's settings.
_CHANGE_THE_RESULT = ("trainer.precision", "trainer.accumulate_grad_batches", "trainer.gradient_clip_val")
_DECIDED_BY_WEIGHTS = ("model.network.", "model.front_end.", "model.width", "model.blocks")


def flag_keys(overrides: Sequence[str]) -> list[str]:
    """Return the dotted keys that a command line sets."""
    keys = (word[2:].partition("=")[0].rstrip("+") for word in overrides if word.startswith("--"))
    return [key.replace(".init_args", "") for key in keys]


def checkpoint_to_resume(folder: RunFolder, given: Path | None, resolved: Config) -> Path | None:
    """Return where a fit starts: the folder's last.ckpt, if any, unless `given` is another of its own."""
    if not folder.last.exists():
        return given
    is_own = given and given.resolve().parent == folder.last.resolve().parent
    if not is_own:
        _refuse_other_settings(folder, resolved, has_weights=given is not None)
    # A requeued job repeats its --ckpt_path, though it has got further since.
    return given if is_own and "SLURM_RESTART_COUNT" not in os.environ else folder.last


def checkpoint_to_score(folder: RunFolder, stage: str, resolved: Config, flags: Sequence[str]) -> Path | None:
    """Return the folder's best.ckpt, or None if `model.init_from` is what the user means to score."""
    if folder.best.exists():
        return folder.best
    init_from = flattened(resolved).get("model.init_from")
    # A fine-tuning config has `init_from` for its fit. With a run's name, it is that fit which is meant.
    means_a_fit = "run.name" in flags and "model.init_from" not in flags and not folder.path.exists()
    if init_from and not means_a_fit and not folder.was_fitted():
        return None
    runs = [path.parents[1].name for path in folder.path.parent.glob("*/checkpoints/best.ckpt")]
    close = difflib.get_close_matches(folder.path.name, runs, 1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    other = f"--model.init_from {init_from}" if init_from else "--model.init_from"
    if folder.was_fitted():
        other += " with another --run.name"
    raise NotewrightError(
        f"{stage} needs weights, and {folder.path} has no best.ckpt{hint}: give --ckpt_path or {other}"
    )


def record_real_model(
    resolved: Config, module: Any, source: Any, layers: Config, flags: Sequence[str]
) -> list[str]:
    """Write into `resolved` the settings that weights from `source` have replaced.

    A flag that asks for another value is refused. Return the keys of config files that were overruled.
    """
    arguments = resolved["model"].get("init_args", {})
    replaced = json.loads(json.dumps(module.replaced_settings()))  # With lists for tuples, as a config has.
    real = {name: value for name, value in replaced.items() if name in arguments}
    asked, found = flattened({"model": {name: arguments[name] for name in real}}), flattened({"model": real})
    overruled = [key for key, value in asked.items() if found.get(key) != value]
    for key in overruled:
        if key.endswith(".class_path") or any(
            f"{key}.".startswith(f"{flag}.") for flag in set(flags) - {"model"}
        ):
            has = f"{found[key]}" if key in found else "no such setting"
            raise NotewrightError(
                f"{key} cannot be {asked[key]}: the weights of {source} decide it, and have {has}. "
                "Leave it out, or train from scratch"
            )
    arguments |= real
    return [key for key in overruled if key in flattened(layers)]


def _refuse_other_settings(folder: RunFolder, resolved: Config, has_weights: bool) -> None:
    """Refuse to resume a folder whose run was begun with settings that learn something else."""
    before, now = flattened(read_yaml(folder.config)), flattened(resolved)
    free = _FREE_TO_CHANGE + (_DECIDED_BY_WEIGHTS if has_weights or now.get("model.init_from") else ())
    class_paths = {key for key in before | now if key.endswith(".class_path")}
    for key in sorted(class_paths) + sorted(before.keys() & now.keys()):
        if before.get(key) != now.get(key) and (key in _CHANGE_THE_RESULT or not key.startswith(free)):
            raise NotewrightError(
                f"{folder.path} holds a run with {key} {before.get(key)}, not {now.get(key)}: "
                f"choose another run.name, or resume it with --config {folder.config}"
            )
