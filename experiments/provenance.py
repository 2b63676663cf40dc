"""Records what stands behind a score: the weights, the settings, and whether the recordings were unseen."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer

from datamodules.kept_split import KeptSplit
from experiments.config import Config, flattened, read_yaml, write_yaml
from experiments.folders import RunFolder, write_json
from notewright import description, settings

SPLIT_KEY = "split"
"""Where a checkpoint holds its `KeptSplit`."""
# Besides the weights, the decoder and the recordings, these settings can move a score.
_CHANGE_A_SCORE = "model.class_path", "data.class_path", "data.bars"
_NAMES_SHOWN = 3
_ROLES = {"train": "trained on", "val": "validated on"}


class Provenance(Callback):
    """Keeps a fit's split in its folder and checkpoints, and describes each scoring in SPLIT-about.json."""

    def __init__(
        self, folder: RunFolder, config: Config, source: str | None, loaded: Mapping[str, Any]
    ) -> None:
        """`loaded` is the checkpoint that the command starts from, if any, and `source` its name."""
        self.folder, self.config, self.source = folder, config, source
        self.step = loaded.get("global_step")
        self.stored_decoder = loaded.get(description.KEY, {}).get("decoder")
        self.is_fit = False

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        if stage != "fit":
            return
        self.is_fit, data = True, module.joined_data
        names: dict[str, dict[str, list[str]]] = {"train": {}, "val": {}}
        for split, corpora in names.items():
            for corpus, cached in data.mixtures[split].items():
                data.kept_split.note(cached, split)
                corpora.setdefault(corpus, []).append(cached.recording.name)
        if trainer.is_global_zero:
            write_json(self.folder.split, names | {"folders": data.kept_split.folders})

    def on_save_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint[SPLIT_KEY] = module.joined_data.kept_split.as_primitives()

    def describe(self, trainer: Trainer, module: Any, split: str) -> None:
        """Write SPLIT-about.json for the scores that have just been written, and keep a copy of a test."""
        data, decoder = module.joined_data, settings.as_primitives(module.model.decoder)
        seen: dict[str, dict[str, str]] = {}
        for corpus, cached in data.mixtures[split].items():
            if (role := data.kept_split.role(cached)) and role != split:
                seen.setdefault(corpus, {})[cached.recording.name] = role
        step = trainer.global_step if trainer.state.fn == "fit" else None if self.is_fit else self.step
        about = {
            "weights": str(self.folder.best) if self.is_fit else self.source,
            "weights_id": _weights_id(module.model),
            "step": step,
            "decoder": decoder,
            "recordings": _recordings_id(data.mixtures[split]),
            "seen": seen,
        }
        about["changed"] = {} if self.is_fit else self._changed(about, split)
        write_json(self.folder.about(split), about)
        if split == "test":
            self._keep_test(about)

    def _changed(self, about: Config, split: str) -> Config:
        """Return how this scoring differs from the run's own: its fit's, or else its first test's."""
        now, kept = flattened(self.config), self.folder.kept_tests()
        if self.folder.best.exists() and self.folder.config.exists():
            before, decoder = flattened(read_yaml(self.folder.config)), self.stored_decoder or {}
            same_weights = self.folder.best.samefile(about["weights"])
        elif kept and (first := read_about(kept[0], "test")).get("decoder"):
            before, decoder = flattened(read_yaml(kept[0].config)), first["decoder"]
            same_weights = first["weights_id"] == about["weights_id"]
        else:
            return {}
        changed = {} if same_weights else {"ckpt_path": about["weights"]}
        changed |= {key: now.get(key) for key in _CHANGE_A_SCORE if now.get(key) != before.get(key)}
        for name, value in about["decoder"].items():
            if decoder.get(name, value) != value:
                changed[f"model.decoder.{name}"] = value
        if _options_differ(before.get(f"data.{split}") or [], now[f"data.{split}"]):
            changed[f"data.{split}"] = now[f"data.{split}"]
        return changed

    def _keep_test(self, about: Config) -> None:
        """Copy the latest test into tests/N. A repeat of an earlier test takes that one's place."""
        about, kept = json.loads(json.dumps(about)), self.folder.kept_tests()
        keys = "weights_id", "decoder", "recordings", "changed"
        same = (each for each in kept if all(read_about(each, "test").get(key) == about[key] for key in keys))
        place = next(same, None) or self.folder.next_test()
        _copy_test(self.folder, place)
        write_yaml(place.config, self.config)


def kept_split_of(checkpoint: Mapping[str, Any], is_same_run: bool) -> KeptSplit:
    """Return a checkpoint's split. Another run that starts from it inherits only what it has seen."""
    stored = checkpoint.get(SPLIT_KEY) or {}
    return KeptSplit(stored if is_same_run else {"seen": stored.get("seen", {})})


def read_about(folder: RunFolder, split: str) -> Config:
    return json.loads(folder.about(split).read_bytes()) if folder.about(split).exists() else {}


def keep_released_test(folder: RunFolder) -> None:
    """Copy into tests/ the scores that an earlier release left, before anything replaces them."""
    if folder.summary("test").exists() and not folder.about("test").exists() and not folder.kept_tests():
        place, own_config = folder.next_test(), folder.path / "test-config.yaml"
        write_json(folder.about("test"), {"changed": {}, "seen": {}})
        _copy_test(folder, place)
        if (config := own_config if own_config.exists() else folder.config).exists():
            shutil.copyfile(config, place.config)


def mark_tests_as_outdated(folder: RunFolder) -> None:
    """Note on a run's tests that their weights are no longer its best.ckpt."""
    for each in folder, *folder.kept_tests():
        if (about := read_about(each, "test")) and not about["changed"].keys() & {"step", "ckpt_path"}:
            about["changed"]["step"] = about.get("step") or "earlier"
            write_json(each.about("test"), about)


def seen_warning(folder: RunFolder, split: str) -> str | None:
    """Return a warning if some of the scored recordings were trained or validated on."""
    seen = read_about(folder, split).get("seen", {})
    listed = [f"{corpus}/{name} ({_ROLES[role]})" for corpus in seen for name, role in seen[corpus].items()]
    if not listed:
        return None
    more = f", and {len(listed) - _NAMES_SHOWN} more in {folder.about(split)}" * (len(listed) > _NAMES_SHOWN)
    return (
        f"Warning: these are not held-out scores. The weights have seen {len(listed)} of the recordings: "
        f"{', '.join(listed[:_NAMES_SHOWN])}{more}."
    )


def _copy_test(source: RunFolder, place: RunFolder) -> None:
    place.path.mkdir(parents=True, exist_ok=True)
    for path in source.recordings("test"), source.about("test"), source.summary("test"):
        if path.exists():
            shutil.copyfile(path, place.path / path.name)


def _options_differ(before: list[Any], now: list[Any]) -> bool:
    """Tell whether a corpus of both lists has other options now. Another corpus has its own column."""
    earlier, later = ([{"corpus": e} if isinstance(e, str) else e for e in each] for each in (before, now))
    labels = [entry.get("label") or entry.get("corpus") for entry in earlier]
    return any(
        (entry.get("label") or entry.get("corpus")) in labels and entry not in earlier for entry in later
    )


def _weights_id(model: torch.nn.Module) -> str:
    digest = hashlib.sha256()
    for values in model.state_dict().values():
        if isinstance(values, torch.Tensor):
            digest.update(values.detach().cpu().double().numpy().tobytes())
    return digest.hexdigest()[:16]


def _recordings_id(mixture: Any) -> str:
    listed = [(corpus, cached.key, cached.stem) for corpus, cached in mixture.items()]
    return hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:16]
