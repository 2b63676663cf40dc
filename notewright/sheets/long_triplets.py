"""Finds triplets that span two quarter notes, which a choice of one division for each beat passes over."""

import numpy as np

from notewright.sheets.grid import TICKS
from notewright.sheets.swing import quarters_played
from notewright.types import Meter

LONG_TRIPLET = 8 * TICKS
"""The ticks of a triplet of quarter notes."""

# Positions within the two quarter notes: the triplet's own, and those of notes that may be played against it.
_THIRDS, _EIGHTHS = np.array([2 / 3, 4 / 3]), np.arange(5) / 2
# The triplet's notes lie within the first of these of their places, and the others within the second.
_NEAR_THIRD, _NEAR_EIGHTH = 0.075, 0.13
# The triplet must have less than this share of the squared error of the nearest sixteenths.
_BETTER_FIT = 0.6


def with_long_triplets(
    onset_s: np.ndarray, meter: Meter, start: np.ndarray, division: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and divisions, with the notes of each quarter-note triplet at their places."""
    if meter.sixteenths_per_beat != 4:
        return start, division
    played, start, division = quarters_played(onset_s, meter)[0], start.copy(), division.copy()
    near_first = played[np.abs(played % 1 - _THIRDS[0]) < _NEAR_THIRD]
    firsts = np.unique(np.floor(near_first)).astype(np.int64)
    lines = meter.bar_lines(4 * int(firsts.max(initial=0))) // 4
    for first in firsts[firsts >= 0].tolist():
        bar = int(np.searchsorted(lines, first, "right")) - 1
        place, count = first - lines[bar], lines[bar + 1] - lines[bar]
        if place + 2 > count or (place % 2 and not count % 2):
            continue
        inside = slice(*np.searchsorted(played, [first + _NEAR_EIGHTH, first + 2 - _NEAR_EIGHTH]))
        if (places := _places(played[inside] - first)) is not None:
            start[inside] = np.rint((first + places) * 4 * TICKS)
            # Notes near the triplet's ends may have been placed inside it, on a division that it has not.
            spanned = start // (4 * TICKS) - first
            astray = (spanned >= 0) & (spanned < 2) & (start % 8 != 0)
            start[astray] = np.rint(start[astray] / (4 * TICKS)) * 4 * TICKS
            division[(spanned >= 0) & (spanned < 2)] = 6 if (places % 1 == 0.5).any() else 3
    return start, division


def _places(played: np.ndarray) -> np.ndarray | None:
    """Return the written places of the notes inside two quarter notes, or None if they hold no triplet."""
    from_thirds, from_eighths = (np.abs(played[:, None] - places) for places in (_THIRDS, _EIGHTHS))
    is_third = from_thirds.min(axis=1) < _NEAR_THIRD
    if not (from_thirds < _NEAR_THIRD).any(axis=0).all():
        return None
    if (from_eighths.min(axis=1)[~is_third] > _NEAR_EIGHTH).any():
        return None
    own = played[is_third]
    if (from_thirds.min(axis=1)[is_third] ** 2).sum() > _BETTER_FIT * (
        (own - np.rint(4 * own) / 4) ** 2
    ).sum():
        return None
    return np.where(is_third, _THIRDS[from_thirds.argmin(axis=1)], _EIGHTHS[from_eighths.argmin(axis=1)])
