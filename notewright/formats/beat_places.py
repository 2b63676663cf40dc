"""Reads the labels of a table of beats as places in the bar, and finds the slips of editing it by hand."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.formats.tables import to_number
from notewright.sheets.counting import counted_from

Slip = tuple[int, str]
"""The index of a row, and what is wrong with it."""

BAR_AND_PLACE = re.compile(r"\d+[.:|,](\d\d?)")
"""Sonic Visualiser counts in two levels, as in `12.3`."""
_DOWNBEAT = re.compile(r"(db|down ?beat|bar|true)(?![a-z])", re.IGNORECASE)
_UNKNOWN = {"", "-", "?", "na", "nan", "none", "null"}
# A higher number is no place in a bar.
_LONGEST_BAR = 32
# If this share of the numbers are 0 or 1, they flag the downbeats and do not count the beats.
_LEAST_FLAG_SHARE = 0.8
# Two marks are one beat tapped twice if they are closer than this time, and than this share of a beat.
_DOUBLE_TAP_S, _DOUBLE_TAP_BEATS = 0.2, 1 / 3
# A step of this many beats has lost a beat. From the second value it is a pause, after which the count may
# start anywhere.
_GAP_BEATS, _PAUSE_BEATS = 1.6, 2.5
# The length of a beat is the median of this many steps around it.
_STEPS_AROUND = 9


def places_of(labels: list[str]) -> tuple[np.ndarray, list[Slip]]:
    """Return each label's place in its bar, counted from 1, and the labels that are not places.

    All places are 0 if the labels say nothing of bars, as with a running count, a tempo or `New Point`.
    """
    if any(map(_DOWNBEAT.match, labels)):
        return counted_from(np.array([bool(_DOWNBEAT.match(label)) for label in labels])), []
    unknown = np.zeros(len(labels), np.int64), list[Slip]()
    numbers = _numbers(labels)
    is_place = np.isin(numbers, np.arange(_LONGEST_BAR + 1))
    is_given = np.array([label.lower() not in _UNKNOWN for label in labels], bool)
    known = numbers[is_place]
    if 2 * len(known) <= np.count_nonzero(~np.isnan(numbers)):
        return unknown

    def slips(is_slip: np.ndarray) -> list[Slip]:
        rows = np.flatnonzero(is_slip).tolist()
        return [(row, f"{labels[row][:40]!r} is not a place in the bar") for row in rows]

    if np.mean(known <= 1) >= _LEAST_FLAG_SHARE and (len(known) < len(numbers) or known.min() == 0):
        return counted_from(numbers == 1), slips(~np.isnan(numbers) & ~np.isin(numbers, (0, 1)))
    steps = np.diff(known)
    counts_on = (steps == 1) | ((steps < 0) & (known[1:] <= 1))
    if (len(known) > 7 and (steps >= 0).all()) or counts_on.sum() < len(steps) / 2:
        return unknown
    after_zero = steps[known[:-1] == 0]
    from_zero = known.min() == 0 and 2 * np.sum(after_zero == 1) >= len(after_zero)
    if from_zero and np.sum(known == 0) < np.sum(known == 1) / 2:
        from_zero = False  # A few zeros among counts from 1 stand for unknown places.
    return np.where(is_place, numbers + from_zero, 0).astype(np.int64), slips(is_given & ~is_place)


def mistyped_times(time_s: np.ndarray) -> Iterator[Slip]:
    """Yield the rows, in the file's order, whose time has jumped away from the gap where it belongs."""
    if len(time_s) < 4:
        return
    before, own, after = time_s[:-2], time_s[1:-1], time_s[2:]
    span = (after - before) / max(float(np.median(np.abs(np.diff(time_s)))), 1e-9)
    leaves_a_gap = (span > _GAP_BEATS) & (span < _PAUSE_BEATS)
    if np.mean(np.diff(time_s) > 0) > 0.7:  # Otherwise the table is sorted by something else.
        for row in np.flatnonzero(leaves_a_gap & ((own < before) | (own > after))).tolist():
            yield row + 1, f"the time {own[row]:g} is not between {before[row]:g} and {after[row]:g}"


def miscounts(time_s: np.ndarray, place: np.ndarray) -> Iterator[Slip]:
    """Yield the beats, in order of time, that were tapped twice or that break the count of their bar."""
    if len(time_s) < 3:
        return
    steps_s = np.diff(time_s)
    around = sliding_window_view(np.pad(steps_s, _STEPS_AROUND // 2, "reflect"), _STEPS_AROUND)
    steps = steps_s / np.median(around, axis=1)
    for row in np.flatnonzero((steps < _DOUBLE_TAP_BEATS) & (steps_s < _DOUBLE_TAP_S)).tolist():
        yield row + 1, f"only {1000 * steps_s[row]:.0f} ms after the beat before: remove one of the two"
    known = np.flatnonzero(place)
    pauses = np.cumsum([0, *(steps >= _PAUSE_BEATS)])[known]
    rise = np.diff(place[known])
    # Beats with no place may or may not have been counted.
    is_right = (place[known[1:]] == 1) | ((rise >= 1) & (rise <= np.diff(known))) | (np.diff(pauses) > 0)
    is_right |= (np.diff(known) > 1) & (place[known[1:]] <= np.diff(known))
    for at in np.flatnonzero(~is_right):
        problem = f"beat {place[known[at + 1]]} follows beat {place[known[at]]}"
        yield known[at + 1], f"{problem}: add any missing beat, or correct the count"


def _numbers(labels: list[str]) -> np.ndarray:
    """Parse the labels as numbers, or as `bar.place` if most have that form. NaN stands for the others."""
    numbers = np.array([*map(to_number, labels)])
    matches = [BAR_AND_PLACE.fullmatch(label) for label in labels]
    if sum(map(bool, matches)) > np.count_nonzero(numbers % 1 == 0):
        return np.array([float(match[1]) if match else np.nan for match in matches])
    return numbers
