"""Places the onsets of notes on the written grid, with one subdivision for each beat."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from notewright.sheets.grid import TICKS, divisions_of
from notewright.sheets.line_rhythm import place_line
from notewright.types import Meter, Notes

# Notes that overlap by no more than this still count as a single line.
_TOGETHER_S = 0.04
# If this share of the onsets lie within this time of a slot, the notes come from a score and were not played.
_LEAST_EXACT_SHARE, _EXACT_S = 0.7, 0.001


@dataclass(frozen=True, eq=False)
class Placed:
    """The written positions of some notes."""

    start: np.ndarray
    """Each note's onset, in ticks from the first downbeat."""
    step: np.ndarray
    """The ticks between the slots of each note's beat."""
    lag_s: float
    """The median time by which the notes are played after their written positions."""


def is_line(notes: Notes) -> bool:
    """Tell whether the notes are monophonic."""
    return bool((notes.offset_s[:-1] <= notes.onset_s[1:] + _TOGETHER_S).all())


def place_onsets(notes: Notes, meter: Meter) -> Placed:
    """Find the written onsets: by a search for a single line, and by a network for chords."""
    if not len(notes):
        return Placed(np.zeros(0, np.int64), np.zeros(0, np.int64), 0.0)
    start, division = place_line(notes.onset_s, meter) if is_line(notes) else _network().place(notes, meter)
    start, division = _kept_where_exact(notes, meter, start, division)
    lag_s = float(np.median(notes.onset_s - meter.time_s(start / TICKS)))
    return Placed(start, meter.sixteenths_per_beat * TICKS // division, lag_s)


def _kept_where_exact(
    notes: Notes, meter: Meter, start: np.ndarray, division: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and divisions, with a score's own in each beat that one division fits exactly."""
    beat, own = (
        meter.sixteenths_per_beat * TICKS,
        np.rint(meter.sixteenths(notes.onset_s) * TICKS).astype(int),
    )
    is_exact = np.abs(meter.time_s(own / TICKS) - notes.onset_s) < _EXACT_S
    if is_exact.mean() < _LEAST_EXACT_SHARE:
        return start, division
    numbers, index = np.unique(own // beat, return_inverse=True)
    fitting = np.zeros(len(numbers), np.int64)
    for count in divisions_of(meter)[::-1]:
        fitting[np.bincount(index, ~is_exact | (own % (beat // count) != 0)) == 0] = count
    start = np.where(fitting[index] > 0, own, start)
    # A note of another beat may have been placed in one of these, and must take its division.
    exact = dict(zip(numbers.tolist(), fitting.tolist(), strict=True))
    division = np.array([exact.get(at // beat) or old for at, old in zip(start, division, strict=True)])
    return start - start % (beat // division), division


@cache
def _network() -> Any:
    """Open the bundled model `rhythm`. It is the one thing that this package takes from those above it."""
    from notewright.engines.loading import WEIGHTS, load_transcriber

    return load_transcriber(WEIGHTS / "parts" / "rhythm.onnx", threads=1)


def snapped(notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Return the quantised starts and ends of the notes, in ticks.

    An end lies on a slot of its beat, or on a sixteenth if that is finer.
    """
    placed, beat = place_onsets(notes, meter), meter.sixteenths_per_beat * TICKS
    steps = dict(zip((placed.start // beat).tolist(), placed.step.tolist(), strict=True))
    ends = meter.sixteenths(notes.offset_s - placed.lag_s) * TICKS
    step = np.array([steps.get(number, beat) for number in (ends // beat).tolist()], np.int64)
    step, shortest = (np.where(each % TICKS, each, TICKS) for each in (step, placed.step))
    return placed.start, np.maximum(np.rint(ends / step).astype(np.int64) * step, placed.start + shortest)


def with_compound_time(meter: Meter, notes: Notes) -> Meter:
    """Turn 2/4 into 6/8 if far more notes lie on thirds of the beat than on its quarters."""
    if meter.time_signature != (2, 4):
        return meter
    within = place_onsets(notes, meter).start % (4 * TICKS)
    if np.isin(within, (16, 32)).sum() <= max(3, 3 * np.isin(within, (12, 24, 36)).sum()):
        return meter
    return replace(meter, tempo_bpm=1.5 * meter.tempo_bpm, time_signature=(6, 8))
