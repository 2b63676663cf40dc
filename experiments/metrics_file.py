"""Writes metrics.csv. Lightning's own CSV logger is not used, since it deletes its file on a resume."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only

from experiments.folders import read_metrics, write_csv


class MetricsFile(Logger):
    """A logger that appends to one CSV file, and rewrites it when a new column appears."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._columns: list[str] = []

    @property
    def name(self) -> str:
        return ""

    @property
    def version(self) -> str:
        return ""

    @property
    def save_dir(self) -> str:
        return str(self.path.parent)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """Do nothing: the settings are in config.yaml."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        row = {"step": step, **metrics}
        if row.keys() <= set(self._columns):
            with self.path.open("a", newline="", encoding="utf-8") as file:
                csv.DictWriter(file, self._columns).writerow(row)
            return
        # A resumed run repeats the steps since its checkpoint, and their old rows give way.
        repeated_from = step if step is not None and not self._columns else float("inf")
        rows = [old for old in read_metrics(self.path) if old["step"] < repeated_from] + [row]
        write_csv(self.path, rows)
        self._columns = list(dict.fromkeys(name for each in rows for name in each))
