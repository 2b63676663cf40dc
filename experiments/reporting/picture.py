"""Lays out the differences from the baseline as dots and intervals, which the page draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

from matplotlib.ticker import MaxNLocator

from experiments.reporting.differences import Difference, paired_difference
from experiments.reporting.runs import Group
from experiments.reporting.score_names import is_error
from experiments.reporting.selection import Selection


@dataclass(frozen=True)
class Picture:
    """The rows' differences in one score, with a panel for each corpus. The panels share one axis."""

    score: str
    panels: dict[str, dict[str, Difference]]
    ticks: list[float]

    @property
    def better(self) -> str:
        return "lower" if is_error(self.score) else "higher"

    def place(self, value: float) -> float:
        """Return a value's position, in % of the axis."""
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)

    def verdict(self, difference: Difference) -> str:
        if difference.low <= 0 <= difference.high:
            return "unclear"
        return "better" if (difference.mean < 0) == is_error(self.score) else "worse"


def pictures(groups: Sequence[Group], selection: Selection) -> list[Picture]:
    by_score: dict[str, dict[str, dict[str, Difference]]] = {}
    for corpus, score in selection.pictured:
        baseline, *others = (group.by_recording(selection.split, (corpus, score)) for group in groups)
        for group, scores in zip(groups[1:], others, strict=True):
            if (found := paired_difference(scores, baseline)) and isfinite(found.low):
                by_score.setdefault(score, {}).setdefault(corpus, {})[group.label] = found
    return [Picture(score, panels, _ticks(panels)) for score, panels in by_score.items()]


def _ticks(panels: dict[str, dict[str, Difference]]) -> list[float]:
    ends = [end for rows in panels.values() for each in rows.values() for end in (each.low, each.high)]
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(min(0, *ends), max(0, *ends) if any(ends) else 1)
    return [round(float(tick), 6) + 0.0 for tick in ticks]
