"""Tests how a row differs from the baseline, recording by recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from statistics import fmean, stdev

from scipy.special import stdtr, stdtrit

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Difference:
    """A mean difference, with its 95% interval and two-sided p-value."""

    mean: float
    low: float
    high: float
    p: float


def paired_difference(scores: Mapping[str, float], baseline: Mapping[str, float]) -> Difference | None:
    """Run Student's paired t-test over the recordings that both have. Fewer than two give None."""
    differences = [scores[name] - baseline[name] for name in scores if name in baseline]
    if len(differences) < 2:
        return None
    mean, freedom = fmean(differences), len(differences) - 1
    error = spread(differences) / len(differences) ** 0.5
    margin = float(stdtrit(freedom, (1 + _CONFIDENCE) / 2)) * error
    p = 2 * float(stdtr(freedom, -abs(mean) / error)) if error else float(mean == 0)
    return Difference(mean, mean - margin, mean + margin, p)


def spread(values: Sequence[float]) -> float:
    """Return the sample standard deviation, or NaN if any value is not finite."""
    return stdev(values) if all(map(isfinite, values)) else float("nan")
