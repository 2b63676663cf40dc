"""Names a run's folder and the files in it, and reads and writes its tables."""

import csv
import itertools
import json
import os
import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from notewright.files import atomic_path


@dataclass(frozen=True)
class RunFolder:
    """The paths of one run's files."""

    path: Path

    @property
    def config(self) -> Path:
        return self.path / "config.yaml"

    @property
    def metrics(self) -> Path:
        return self.path / "metrics.csv"

    @property
    def best(self) -> Path:
        return self.path / "checkpoints" / "best.ckpt"

    @property
    def last(self) -> Path:
        return self.path / "checkpoints" / "last.ckpt"

    @property
    def predictions(self) -> Path:
        return self.path / "predictions"

    @property
    def example(self) -> Path:
        return self.path / "example.wav"

    @property
    def wandb_id(self) -> Path:
        return self.path / "wandb-id.txt"

    @property
    def log(self) -> Path:
        """The file with what a sweep's trial printed."""
        return self.path / "log.txt"

    @property
    def finished(self) -> Path:
        """The file that marks a sweep's trial as done, so that it is not run again."""
        return self.path / ".finished"

    def recordings(self, split: str) -> Path:
        return self.path / f"{split}.csv"

    def summary(self, split: str) -> Path:
        return self.path / f"{split}.json"

    def about(self, split: str) -> Path:
        """Return the file that says which weights, settings and recordings gave a split's scores."""
        return self.path / f"{split}-about.json"

    @property
    def split(self) -> Path:
        """The file that lists the recordings that a fit trained and validated on."""
        return self.path / "split.json"

    @property
    def gain(self) -> Path:
        """The file with the validation scores of a fit's starting weights, and the monitor's best since."""
        return self.path / "gain.json"

    def was_fitted(self) -> bool:
        """Tell whether a fit has begun here."""
        return self.split.exists() or self.metrics.exists() or self.last.exists()

    def kept_tests(self) -> list["RunFolder"]:
        """Return the folder of each test of this run, the oldest first."""
        found = [path.parent for path in self.path.glob("tests/*/test.json") if path.parent.name.isdecimal()]
        return [RunFolder(path) for path in sorted(found, key=lambda path: int(path.name))]

    def next_test(self) -> "RunFolder":
        last = max((int(each.path.name) for each in self.kept_tests()), default=0)
        return RunFolder(self.path / "tests" / str(last + 1))


def new_folder(root: Path, title: str, create: bool) -> RunFolder:
    """Return a folder that no other run has, even one that starts in the same second."""
    stem = f"{title}-{time.strftime('%Y%m%d-%H%M%S')}"
    for number in itertools.count(1):
        path = root / (stem if number == 1 else f"{stem}-{number}")
        try:
            if create:
                path.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return RunFolder(path)


def slurm_job() -> str | None:
    """Return the id of this Slurm job, with its array index. It stays the same after a requeue."""
    if "SLURM_ARRAY_JOB_ID" in os.environ:
        return f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    return os.environ.get("SLURM_JOB_ID")


def fingerprint(value: Any) -> str:
    return f"{zlib.crc32(json.dumps(value, sort_keys=True, default=str).encode()):08x}"


def job_fingerprint(layers: Mapping[str, Any], overrides: Sequence[str]) -> str:
    """Hash a run's settings, to tell apart the runs of one Slurm job.

    `run.score_once` is left out. Shipped configs gained it later, and older jobs must still find their
    folders.
    """
    run = {key: value for key, value in layers.get("run", {}).items() if key != "score_once"}
    return fingerprint([{**layers, "run": run} if "run" in layers else layers, overrides])


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, default=float) + "\n")


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with (
        atomic_path(path) as partial,
        partial.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        columns = columns_of(rows)
        writer = csv.writer(file)
        writer.writerow(map(_inert, columns))
        writer.writerows([_inert(row.get(column, "")) for column in columns] for row in rows)


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def read_metrics(path: Path) -> list[dict[str, Any]]:
    rows = read_csv(path) if path.exists() else []
    whole = (row for row in rows if None not in row.values())  # A kill can cut the last line short.
    return [
        {name: int(cell) if cell.isdigit() else float(cell) for name, cell in row.items() if cell}
        for row in whole
    ]


def columns_of(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _inert(cell: Any) -> Any:
    """Put a quote before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
