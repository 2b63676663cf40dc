"""Places the onsets of notes on the written grid, with one subdivision for each beat."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from notewright.sheets.grid import TICKS, divisions_of
from notewright.sheets.line_rhythm import place_line
from notewright.sheets.long_triplets import with_long_triplets
from notewright.sheets.swing import Evening, Swing, evening_of
from notewright.types import Meter, Notes

# Notes that overlap by no more than this still count as a single line.
TOGETHER_S = 0.04
# If this share of the onsets lie within this time of a slot, the notes come from a score and were not played.
_LEAST_EXACT_SHARE, _EXACT_S = 0.7, 0.001


@dataclass(frozen=True, eq=False)
class Placed:
    """The written positions of some notes."""

    start: np.ndarray
    """Each note's onset, in ticks from the first downbeat."""
    step: np.ndarray
    """The ticks between the slots of each note's beat."""
    end: np.ndarray
    """Where each note stops sounding, in fractional ticks."""
    evening: Evening
    """How the swung eighths were made even."""


def is_line(notes: Notes) -> bool:
    """Tell whether the notes are monophonic."""
    return bool((notes.offset_s[:-1] <= notes.onset_s[1:] + TOGETHER_S).all())


def place_onsets(notes: Notes, meter: Meter, swing: Swing = ()) -> Placed:
    """Find the written onsets: by a search for a single line, and by a network for chords.

    Within `swing`, swung eighths are written as even ones.
    """
    evening = evening_of(notes.onset_s, meter, swing)
    if not len(notes):
        return Placed(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), evening)
    even = _evened(notes, evening)
    start, division = place_line(even.onset_s, meter) if is_line(notes) else rhythm_model().place(even, meter)
    start, division = _kept_where_exact(even, meter, start, division)
    start, division = with_long_triplets(notes.onset_s, meter, start, division)
    lag_s = np.median(even.onset_s - meter.time_s(start / TICKS))
    end = meter.sixteenths(even.offset_s - lag_s) * TICKS
    return Placed(start, meter.sixteenths_per_beat * TICKS // division, end, evening)


def _evened(notes: Notes, evening: Evening) -> Notes:
    if not len(evening.quarters):
        return notes
    times_s = (evening.evened(time_s).tolist() for time_s in (notes.onset_s, notes.offset_s))
    return Notes(replace(note, onset_s=a, offset_s=b) for note, a, b in zip(notes, *times_s, strict=True))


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
def rhythm_model() -> Any:
    """Open the bundled model `rhythm`. It is the one thing that this package takes from those above it."""
    from notewright.engines.loading import WEIGHTS, load_transcriber

    return load_transcriber(WEIGHTS / "parts" / "rhythm.onnx", threads=1)


def snapped(notes: Notes, meter: Meter, swing: Swing = ()) -> tuple[np.ndarray, np.ndarray]:
    """Return the quantised starts and ends of the notes, in ticks.

    An end lies on a slot of its beat, or on a sixteenth if that is finer. Swung eighths become triplets.
    """
    placed, beat = place_onsets(notes, meter, swing), meter.sixteenths_per_beat * TICKS
    steps = dict(zip((placed.start // beat).tolist(), placed.step.tolist(), strict=True))
    step = np.array([steps.get(number, beat) for number in (placed.end // beat).tolist()], np.int64)
    step, shortest = (np.where(each % TICKS, each, TICKS) for each in (step, placed.step))
    ends = np.maximum(np.rint(placed.end / step).astype(np.int64) * step, placed.start + shortest)
    return placed.evening.swung(placed.start), placed.evening.swung(ends)


def with_compound_time(meter: Meter, notes: Notes) -> Meter:
    """Turn 2/4 into 6/8 if far more notes lie on thirds of the beat than on its quarters."""
    if meter.time_signature != (2, 4):
        return meter
    within = place_onsets(notes, meter).start % (4 * TICKS)
    if np.isin(within, (16, 32)).sum() <= max(3, 3 * np.isin(within, (12, 24, 36)).sum()):
        return meter
    return replace(meter, tempo_bpm=1.5 * meter.tempo_bpm, time_signature=(6, 8))
