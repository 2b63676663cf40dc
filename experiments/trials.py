"""Expands a wandb sweep file into the commands that its agent would run."""

import itertools
import re
import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.arguments import Request
from experiments.config import read_yaml
from experiments.folders import RunFolder, fingerprint
from notewright.errors import NotewrightError

SWEEPS = Path(__file__).parent / "sweeps"
_SEED = "seed_everything"
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Trial:
    """One point of a sweep's grid, with one seed."""

    label: str
    """Its row in the report, which it shares with its other seeds."""
    name: str
    """Its folder."""
    request: Request


def read_trials(path: Path, seeds: Sequence[int] = (), base: Sequence[str] = ()) -> list[Trial]:
    """Return a sweep file's trials. `base` adds flags to its command, and may replace its configs."""
    sweep = read_yaml(path)
    command, parameters = [str(word) for word in sweep.get("command") or []], sweep.get("parameters")
    if sweep.get("method") != "grid":
        raise NotewrightError(f"{path}: only `method: grid` runs without a wandb server")
    if not isinstance(parameters, dict) or not {"${program}", "${args}"} <= set(command):
        raise NotewrightError(f"{path}: needs `parameters`, and a `command` with ${{program}} and ${{args}}")
    if seeds:
        parameters = parameters | {_SEED: {"values": list(dict.fromkeys(seeds))}}
    points = _grid(parameters, path)
    varied = [key for key in parameters if key != _SEED and any(p[key] != points[0][key] for p in points)]
    labels = [_label(point, varied) or path.stem for point in points]
    folders = _folder_names(labels)
    trials = []
    for point, label in zip(points, labels, strict=True):
        request = _request(command[command.index("${program}") + 1 :], base, point)
        trials.append(Trial(label, _with_seed(folders[label], point), request))
    if repeated := [name for name, count in Counter(trial.name for trial in trials).items() if count > 1]:
        raise NotewrightError(f"{path}: two trials are both called {repeated[0]}")
    return trials


def lone_trial(point: Mapping[str, Any], request: Request) -> Trial:
    """Return the trial of a point from an agent. The grid is unknown, so its label has every parameter."""
    label = _label(point, [key for key in point if key != _SEED]) or "trial"
    return Trial(label, _with_seed(_folder_names([label])[label], point), request)


def refuse_unfinished_source(request: Request, is_trial: Callable[[Path], bool]) -> None:
    """Refuse a row that would score another trial's checkpoint from halfway through its training."""
    if request.stage != "fit" and (checkpoint := request.setting("ckpt_path")):
        source = RunFolder(Path(checkpoint).expanduser().parent.parent)
        if is_trial(source.path) and not source.finished.exists():
            raise NotewrightError(
                f"this row scores the trial {source.path}, which has not finished on this file system. "
                f"When it has, sweep.py with --out {shlex.quote(str(source.path.parent))} completes the table"
            )


def agent_arguments(point: Mapping[str, Any]) -> list[str]:
    return [f"--{key}={value}" for key, value in point.items()]


def _request(command: Sequence[str], base: Sequence[str], point: Mapping[str, Any]) -> Request:
    stage, *fixed = (word for word in command if word != "${args}")
    request, given = Request(stage), Request(stage)
    request.add(fixed)
    given.add(base)
    request.configs = given.configs or request.configs
    request.overrides += given.overrides
    return Request.parse([*request.argv(), *agent_arguments(point)])


def _grid(parameters: Mapping[str, Any], path: Path) -> list[dict[str, Any]]:
    axes = []
    for key, parameter in parameters.items():
        match parameter:
            case {"values": [_, *_] as values}:
                axes.append(values)
            case {"value": value}:
                axes.append([value])
            case {"parameters": dict() as nested}:
                axes.append(_grid(nested, path))
            case _:
                raise NotewrightError(f"{path}: the parameter {key} needs `value` or a list of `values`")
    return [dict(zip(parameters, values, strict=True)) for values in itertools.product(*axes)]


def _label(point: Mapping[str, Any], varied: Sequence[str]) -> str:
    row = point.get("row")
    if isinstance(row, dict) and "name" in row:
        return ", ".join([str(row["name"]), *(f"{key}={point[key]}" for key in varied if key != "row")])
    return ", ".join(f"{key}={point[key]}" for key in varied)


def _with_seed(name: str, point: Mapping[str, Any]) -> str:
    return f"{name}-seed{point[_SEED]}" if _SEED in point else name


def _folder_names(labels: Sequence[str]) -> dict[str, str]:
    """Give each label a safe folder name, which is unique even where case is ignored."""
    plain = {label: re.sub(r"[^\w.+-]+", "-", label).strip("-.")[:_LONGEST_NAME] for label in labels}
    uses = Counter(name.casefold() for name in plain.values())
    return {
        label: name if name and uses[name.casefold()] == 1 else f"{name}_{fingerprint(label)}"
        for label, name in plain.items()
    }
