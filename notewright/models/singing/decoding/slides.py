"""Corrects notes from the pitch contour, which shows slow slides and wide vibrato better than onsets do.

Contours are in MIDI numbers every 20 ms, with NaN where there is no pitch. Intervals are in those frames.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Interval = tuple[float, float]
# One cycle of the slowest vibrato, about 4 Hz.
_CYCLE_FRAMES = 13
# A vibrato is wide if it swings this far from its centre...
_WIDE_SEMITONES = 0.5
# ...and changes side at least this often.
_FEWEST_SWINGS = 4
# A pitch is held if, for this many frames...
_HELD_FRAMES = 12
# ...it stays within this range.
_HELD_WITHIN_SEMITONES = 0.35
# Two held pitches this far apart are two notes.
_STEP_SEMITONES = 0.8
# A note no longer than this may be only a slide between its neighbours.
_LONGEST_PASSING_FRAMES = 10
# Such a slide must begin this long before the note, and go on this long after it...
_SLIDE_BEYOND_FRAMES = 3
# ...moving at least this much in every frame.
_SLOWEST_SLIDE_SEMITONES = 0.05


def without_vibrato(pitch_midi: np.ndarray) -> np.ndarray:
    """Return the centre line of a wide vibrato, or else the contour itself. It must have no NaN."""
    if len(pitch_midi) < _CYCLE_FRAMES:
        return pitch_midi
    upper = _around(_around(pitch_midi).max(axis=1)).min(axis=1)
    lower = _around(_around(pitch_midi).min(axis=1)).max(axis=1)
    centre = (upper + lower) / 2
    sides = np.sign(pitch_midi - centre)[np.abs(pitch_midi - centre) > _WIDE_SEMITONES]
    return centre if np.count_nonzero(np.diff(sides)) >= _FEWEST_SWINGS else pitch_midi


def along_slides(intervals: list[Interval], pitch_midi: np.ndarray) -> list[Interval]:
    """Merge each note that is only a slide into its neighbours, and split notes that hold two pitches."""
    kept: list[Interval] = []
    middle = None
    for index, (start, end) in enumerate(intervals):
        is_legato = 0 < index < len(intervals) - 1 and intervals[index + 1][0] - end + start - kept[-1][1] < 1
        if is_legato and _is_passing(pitch_midi, round(start), round(end)):
            middle = (start + end) / 2
            kept[-1] = (kept[-1][0], middle)
        else:
            kept.append((start if middle is None else middle, end))
            middle = None
    return [part for start, end in kept for part in pairwise([start, *_changes(pitch_midi, start, end), end])]


def _around(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(values, _CYCLE_FRAMES // 2, "reflect"), _CYCLE_FRAMES)


def _is_passing(pitch_midi: np.ndarray, start: int, end: int) -> bool:
    """Tell whether the pitch moves one way without a halt, from before this short note until after it."""
    moves = np.diff(pitch_midi[max(start - _SLIDE_BEYOND_FRAMES, 0) : end + _SLIDE_BEYOND_FRAMES])
    is_one_way = (moves > _SLOWEST_SLIDE_SEMITONES).all() or (moves < -_SLOWEST_SLIDE_SEMITONES).all()
    return end - start <= _LONGEST_PASSING_FRAMES and bool(is_one_way)


def _changes(pitch_midi: np.ndarray, start: float, end: float) -> list[float]:
    """Return the frames at which the contour is halfway from one held pitch to the next."""
    frames = round(start) + np.flatnonzero(~np.isnan(pitch_midi[round(start) : round(end)]))
    if len(frames) < 2 * _HELD_FRAMES:
        return []
    line = without_vibrato(pitch_midi[frames])
    windows = sliding_window_view(line, _HELD_FRAMES)
    held = np.flatnonzero(np.ptp(windows, axis=1) < _HELD_WITHIN_SEMITONES)
    changes = []
    for (first, old), (second, new) in pairwise(zip(held, windows[held].mean(axis=1), strict=True)):
        # An octave is more often the tracker's slip than the singer's leap, which would have an onset.
        if _STEP_SEMITONES <= abs(new - old) < 12 - _STEP_SEMITONES:
            between = line[first : second + _HELD_FRAMES]
            changes.append(frames[first + np.count_nonzero(abs(between - old) < abs(between - new))] - 0.5)
    return changes
