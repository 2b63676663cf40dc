"""Straightens beats that keep one tempo for each of a few sections, as music from a sequencer does."""

from itertools import pairwise

import numpy as np

_TOLERANCE_S = 0.025
"""No beat is moved further than this."""
_FEWEST_BEATS = 8
"""In a section."""
# Music with more tempi than this is taken to be played freely.
_MOST_SECTIONS = 12
_ROUNDING_S = 0.01
"""A tempo becomes a whole number if that changes its section's length by less than this."""


def in_steady_sections(time_s: np.ndarray) -> np.ndarray:
    """Return the beats evenly spaced within each section, or as they are if they do not fit that."""
    edges = [0, len(time_s) - 1]
    for _ in range(_MOST_SECTIONS):
        fitted_s = _fitted(time_s, edges)
        if abs(fitted_s - time_s).max() <= _TOLERANCE_S:
            return fitted_s
        # The tempo changes where the beats are furthest from a straight line between the edges so far.
        bend = abs(time_s - np.interp(np.arange(len(time_s)), edges, time_s[edges])).argmax()
        edges = sorted([*edges, int(bend)])
        if np.diff(edges).min() < _FEWEST_BEATS:
            break
    return time_s


def _fitted(time_s: np.ndarray, edges: list[int]) -> np.ndarray:
    periods_s = []
    for first, last in pairwise(edges):
        period_s = np.polyfit(np.arange(first, last + 1), time_s[first : last + 1], 1)[0]
        whole_s = 60 / round(60 / period_s)
        periods_s.append(whole_s if abs(whole_s - period_s) * (last - first) < 2 * _ROUNDING_S else period_s)
    fitted_s = np.append(0, np.repeat(periods_s, np.diff(edges)).cumsum())
    return fitted_s + max(np.mean(time_s - fitted_s), 0)
