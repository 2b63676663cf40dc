"""Proposes constant tempi for music that was played to a click which cannot be heard.

A syncopated solo may mislead the search for beats from start to end. Its notes still lie on one even grid.
"""

import numpy as np

from notewright.types import along

_PERIODS_S = 0.28, 1.1
"""The shortest and the longest beat that is proposed."""
_DIVISIONS = np.arange(1, 5)
"""Notes may lie on the beats, or on their halves, thirds or quarters."""
# The notes are on a grid if its power is this many times that of chance, and this share of its most.
_LEAST_POWER, _LEAST_SHARE = 9.0, 0.06
# How many tempi are proposed, how many phases of each, and how many whole tempi that have a beat at 0 s.
_TEMPI, _PHASES, _FROM_ZERO = 3, 3, 3
# The mean cosine of the notes' phases on their grid in loose playing.
_LOOSE_FIT = 0.4
# A grid with the first share of the best one's mean cosine does not fit, and one with the second does.
_FIT_SHARES = 0.45, 0.75
# The step of the onsets' spectrum, and the tolerance of a note or of the start against a beat.
_STEP_S, _NEAR_S = 0.01, 0.04


def constant_tempi(onset_s: np.ndarray) -> list[np.ndarray]:
    """Return even beats at the tempi and phases that fit these onsets best, or none if they keep no grid."""
    periods_s, by_division = _powers(onset_s)
    if by_division.max() < max(_LEAST_POWER, _LEAST_SHARE * len(onset_s)):
        return []
    grids, fit = [], np.sqrt(by_division).sum(axis=0)
    for _ in range(_TEMPI):
        period_s = periods_s[fit.argmax()]
        fit[abs(np.log(periods_s / period_s)) < 0.04] = 0
        starts_s = np.arange(0, period_s, _STEP_S)
        struck = _struck(onset_s, starts_s, period_s)
        for _ in range(_PHASES):
            start_s = starts_s[struck.argmax()]
            grids.append(_grid(onset_s, start_s, period_s))
            struck[abs((starts_s - start_s + period_s / 2) % period_s - period_s / 2) < 0.2 * period_s] = 0
    whole_s = 60 / np.arange(round(60 / _PERIODS_S[1]), round(60 / _PERIODS_S[0]))
    # A transcribed note is a little late.
    fits = [np.cos(2 * np.pi * np.outer(_DIVISIONS, onset_s - 0.01) / each).sum() for each in whole_s]
    grids += [_grid(onset_s, 0.0, each) for each in whole_s[np.argsort(fits)[-_FROM_ZERO:]]]
    return [grid for grid in grids if len(grid) > 3]


def beats_from_zero(time_s: np.ndarray) -> int | None:
    """Count the beats from 0 s to the first of these even ones, if they fit a sequencer that started then.

    A sequencer's export starts on a bar line and has a whole tempo, which chance seldom imitates.
    """
    period_s = (time_s[-1] - time_s[0]) / (len(time_s) - 1)
    before, whole_s = round(time_s[0] / period_s), 60 / max(round(60 / period_s), 1)
    ends_s = whole_s * (before + np.array([0, len(time_s) - 1]))
    return before if abs(time_s[[0, -1]] - ends_s).max() < _NEAR_S else None


def grid_fit(onset_s: np.ndarray, beat_s: np.ndarray) -> float:
    """Tell, from 0 to 1, whether the onsets keep to a division of these beats about as well as to any."""
    if not len(onset_s):
        return 0
    at = along(onset_s, beat_s, np.arange(len(beat_s)))
    kept = np.cos(2 * np.pi * np.outer(_DIVISIONS, at)).mean(axis=1).max()
    best = max(np.sqrt(_powers(onset_s)[1].max() / len(onset_s)), _LOOSE_FIT)
    return float(np.interp(kept / best, _FIT_SHARES, [0, 1]))


def _powers(onset_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return lengths of a beat, and (divisions, lengths) the onsets' power there, which is 1 by chance."""
    impulses = np.bincount(np.rint((onset_s - onset_s[0]) / _STEP_S).astype(np.int64)).astype(np.float32)
    size = 1 << (max(8 * len(impulses), 2**13)).bit_length()
    bins = np.arange(*(int(size * _STEP_S / period_s) for period_s in _PERIODS_S[::-1]))
    spectrum = np.fft.rfft(impulses, size)[bins * _DIVISIONS[:, None]]
    return size * _STEP_S / bins, np.square(abs(spectrum)) / len(onset_s)


def _struck(onset_s: np.ndarray, starts_s: np.ndarray, period_s: float) -> np.ndarray:
    """Count, for each start, the onsets that lie near its beats."""
    apart_s = (onset_s - starts_s[:, None] + period_s / 2) % period_s - period_s / 2
    return np.exp(-np.square(apart_s / _NEAR_S)).sum(axis=1) + 1e-6


def _grid(onset_s: np.ndarray, start_s: float, period_s: float) -> np.ndarray:
    first, last = (onset_s[[0, -1]] + [-2 * _NEAR_S, 2 * _NEAR_S] - start_s) / period_s
    return np.maximum(start_s + period_s * np.arange(np.ceil(first), last), 0)
