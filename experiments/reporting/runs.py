"""Reads run folders, and groups the runs that differ only in their seed."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from experiments.config import Config, flattened, read_yaml
from experiments.folders import RunFolder, fingerprint
from experiments.reporting.score_names import scale
from experiments.reporting.scorings import Scoring, read_scorings
from notewright.errors import NotewrightError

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
    """A run with those of its scorings that belong to one row."""

    folder: RunFolder
    config: Config
    scorings: dict[tuple[str, str], Scoring] = field(default_factory=dict)
    """By split and corpus."""

    def summary(self, split: str) -> dict[Column, float]:
        """Return a split's scores, in the units that a report shows."""
        return {
            (each.corpus, name): value * scale(name)
            for each in self.scorings.values()
            if each.split == split
            for name, value in each.summary.items()
        }

    @property
    def settings(self) -> Config:
        own = {key: value for key, value in flattened(self.config).items() if not key.startswith(_INCIDENTAL)}
        return own | {key: value for each in self.scorings.values() for key, value in each.changed.items()}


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

    def scorings(self, split: str, corpus: str) -> list[Scoring]:
        """Return each seed's scoring of a corpus. They all have the same recordings."""
        return [run.scorings[split, corpus] for run in self.runs if (split, corpus) in run.scorings]

    def by_seed(self, split: str, column: Column) -> list[float]:
        corpus, name = column
        return [
            each.summary[name] * scale(name) for each in self.scorings(split, corpus) if name in each.summary
        ]

    def by_recording(self, split: str, column: Column) -> dict[str, float]:
        """Return each recording's score, averaged over the seeds."""
        (corpus, name), values = column, defaultdict(list)
        for scoring in self.scorings(split, corpus):
            for recording, value in scoring.by_recording.get(name, {}).items():
                values[recording].append(value * scale(name))
        return {recording: fmean(scores) for recording, scores in values.items()}

    def accepts(self, scoring: Scoring) -> bool:
        """Tell whether a scoring is of the same recordings and options as this row's scores of its corpus."""
        others = self.scorings(scoring.split, scoring.corpus)
        return all(
            (each.recordings, each.options) == (scoring.recordings, scoring.options) for each in others
        )

    def add(self, folder: RunFolder, config: Config, scoring: Scoring) -> None:
        """Add a scoring. It replaces an earlier one of the same run and corpus."""
        if not self.runs or self.runs[-1].folder != folder:
            self.runs.append(ScoredRun(folder, config))
        self.runs[-1].scorings[scoring.split, scoring.corpus] = scoring


def find_runs(paths: Sequence[Path]) -> list[RunFolder]:
    found: dict[Path, RunFolder] = {}
    for path in paths:
        if not path.is_dir():
            raise NotewrightError(f"{path}: no such folder")
        configs = sorted(path.rglob("config.yaml"), key=lambda config: (config.stat().st_mtime, config))
        folders = [config.parent for config in configs if not _is_a_copy(config)]
        if not folders:
            raise NotewrightError(f"{path}: holds no runs")
        found |= {folder.resolve(): RunFolder(folder) for folder in folders}
    return list(found.values())


def _is_a_copy(config: Path) -> bool:
    """Tell whether a config is wandb's copy, or belongs to one of the tests that a run keeps."""
    above = config.parent.parent
    return config.parent.name == "files" or (
        above.name == "tests" and RunFolder(above.parent).config.exists()
    )


def read_groups(folders: Sequence[RunFolder]) -> tuple[list[Group], list[str]]:
    """Return the rows of a report, and the names of the runs that have no scores.

    Scores are averaged only if their runs, their tests' settings and their recordings differ in nothing but
    the seed.
    """
    groups: list[Group] = []
    by_settings: dict[str, list[Group]] = defaultdict(list)
    unscored = []
    for folder in folders:
        config = read_yaml(folder.config)
        named = config.get("run", {}).get("group")
        # A named row that only scores has a checkpoint for each seed.
        settings = ScoredRun(folder, config).settings | ({"ckpt_path": None} if named else {})
        # The run's own row comes before those of its tests with other settings.
        scorings = sorted(read_scorings(folder), key=lambda scoring: bool(scoring.changed))
        if not scorings:
            unscored.append(folder.path.name)
        for scoring in scorings:
            alike = by_settings[fingerprint([named, settings, scoring.changed])]
            if (group := next((each for each in alike if each.accepts(scoring)), None)) is None:
                label = _label(str(named or folder.path.resolve().name), scoring, is_first=not alike)
                taken = any(each.label == label for each in groups)
                group = Group(f"{label} ({len(groups) + 1})" if taken else label, [])
                alike.append(group)
                groups.append(group)
            group.add(folder, config, scoring)
    return groups, unscored


def _label(name: str, scoring: Scoring, is_first: bool) -> str:
    """Name a row after its run, and after what sets it apart from the run's other rows."""
    parts = [name, *_assignments(scoring.changed)]
    if not is_first:
        parts.append(f"{scoring.corpus}: {', '.join(_assignments(scoring.options)) or 'other recordings'}")
    return ", ".join(parts)


def _assignments(settings: Config) -> list[str]:
    return [f"{key}={x if isinstance(x, str) else json.dumps(x)}" for key, x in settings.items()]
