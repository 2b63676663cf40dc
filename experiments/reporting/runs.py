"""Reads run folders, and groups the runs that differ only in their seed."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from experiments.config import Config, flattened, read_yaml
from experiments.folders import RunFolder, fingerprint, read_csv
from experiments.reporting.score_names import scale
from notewright.errors import NotewrightError

SPLITS = ("test", "val")
Column = tuple[str, str]
"""A corpus and the name of a score."""

# Runs that differ only in these settings belong to one row.
_INCIDENTAL = (
    "seed_everything",
    "run.name",
    "run.group",
    "run.tags",
    "run.wandb",
    "run.published",
    "trainer.default_root_dir",
    "trainer.enable_progress_bar",
    "data.cache_dir",
    "data.num_workers",
)


@dataclass(frozen=True)
class ScoredRun:
    folder: RunFolder
    config: Config
    summaries: dict[str, dict[Column, float]]
    recordings: dict[str, dict[Column, dict[str, float]]]
    """Both are by split, and in the units that a report shows."""

    @property
    def settings(self) -> Config:
        return {
            key: value for key, value in flattened(self.config).items() if not key.startswith(_INCIDENTAL)
        }


@dataclass
class Group:
    """One row of a report: runs that differ only in their seed."""

    label: str
    runs: list[ScoredRun]

    @property
    def published(self) -> dict[Column, float]:
        figures = self.runs[0].config.get("run", {}).get("published") or {}
        named = ((key.rpartition("/"), value) for key, value in figures.items())
        return {(corpus, name): value * scale(name) for (corpus, _, name), value in named}

    def by_seed(self, split: str, column: Column) -> list[float]:
        return [run.summaries[split][column] for run in self.runs if column in run.summaries.get(split, {})]

    def by_recording(self, split: str, column: Column) -> dict[str, float]:
        """Return each recording's score, averaged over the seeds."""
        values = defaultdict(list)
        for run in self.runs:
            for name, value in run.recordings.get(split, {}).get(column, {}).items():
                values[name].append(value)
        return {name: fmean(scores) for name, scores in values.items()}


def find_runs(paths: Sequence[Path]) -> list[RunFolder]:
    found: dict[Path, RunFolder] = {}
    for path in paths:
        if not path.is_dir():
            raise NotewrightError(f"{path}: no such folder")
        configs = sorted(path.rglob("config.yaml"), key=lambda config: (config.stat().st_mtime, config))
        folders = [config.parent for config in configs if config.parent.name != "files"]  # wandb's copy
        if not folders:
            raise NotewrightError(f"{path}: holds no runs")
        found |= {folder.resolve(): RunFolder(folder) for folder in folders}
    return list(found.values())


def read_groups(folders: Sequence[RunFolder]) -> tuple[list[Group], list[str]]:
    """Return the groups, and the names of the runs that have no scores."""
    groups: dict[str, Group] = {}
    unscored = []
    for folder in folders:
        run = _read_run(folder)
        if not run.summaries:
            unscored.append(folder.path.name)
            continue
        named = run.config.get("run", {}).get("group")
        # A named row that only scores has a checkpoint for each seed.
        key = fingerprint([named, run.settings | ({"ckpt_path": None} if named else {})])
        if key not in groups:
            label = str(named or folder.path.resolve().name)
            taken = any(group.label == label for group in groups.values())
            groups[key] = Group(f"{label} ({len(groups) + 1})" if taken else label, [])
        groups[key].runs.append(run)
    return list(groups.values()), unscored


def _read_run(folder: RunFolder) -> ScoredRun:
    run = ScoredRun(folder, read_yaml(folder.config), {}, {})
    for split in SPLITS:
        if not (path := folder.summary(split)).exists():
            continue
        try:
            summary = json.loads(path.read_bytes())
            run.summaries[split] = {
                (c, name): float(x) * scale(name) for c in summary for name, x in summary[c].items()
            }
            run.recordings[split] = defaultdict(dict)
            for row in read_csv(path := folder.recordings(split)):
                corpus, recording = row.pop("corpus"), row.pop("recording")
                corpus = corpus if corpus in summary else corpus.removeprefix("'")
                for name, cell in row.items():
                    if cell:
                        run.recordings[split][corpus, name][recording] = float(cell) * scale(name)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise NotewrightError(f"{path}: not the scores that a run wrote; run `test` again") from error
    return run
