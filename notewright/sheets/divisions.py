"""Where notes start on the page, with one division for each beat."""

from dataclasses import dataclass, replace

import numpy as np

from notewright.sheets.chord_rhythm import place_chords
from notewright.sheets.grid import TICKS
from notewright.sheets.line_rhythm import place_line
from notewright.types import Meter, Notes

_TOGETHER_S = 0.04


@dataclass(frozen=True, eq=False)
class Placed:
    start: np.ndarray
    """Each note's, in ticks from the first downbeat."""
    step: np.ndarray
    """The ticks between the slots of its beat."""
    lag_s: float
    """How late the notes usually are."""


def is_line(notes: Notes) -> bool:
    return bool((notes.offset_s[:-1] <= notes.onset_s[1:] + _TOGETHER_S).all())


def place_onsets(notes: Notes, meter: Meter) -> Placed:
    if not len(notes):
        return Placed(np.zeros(0, np.int64), np.zeros(0, np.int64), 0.0)
    start, division = place_line(notes.onset_s, meter) if is_line(notes) else place_chords(notes, meter)
    lag_s = float(np.median(notes.onset_s - meter.time_s(start / TICKS)))
    return Placed(start, meter.sixteenths_per_beat * TICKS // division, lag_s)


def snapped(notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends in ticks. An end lies on a slot of its beat, or on a sixteenth if that is finer."""
    placed, beat = place_onsets(notes, meter), meter.sixteenths_per_beat * TICKS
    steps = dict(zip((placed.start // beat).tolist(), placed.step.tolist(), strict=True))
    heard = meter.sixteenths(notes.offset_s - placed.lag_s) * TICKS
    step = np.array([steps.get(number, beat) for number in (heard // beat).tolist()], np.int64)
    step, shortest = (np.where(each % TICKS, each, TICKS) for each in (step, placed.step))
    return placed.start, np.maximum(np.rint(heard / step).astype(np.int64) * step, placed.start + shortest)


def with_compound_time(meter: Meter, notes: Notes) -> Meter:
    """6/8 for a 2/4 whose beats mostly fall into three."""
    if meter.time_signature != (2, 4):
        return meter
    within = place_onsets(notes, meter).start % (4 * TICKS)
    if np.isin(within, (16, 32)).sum() <= max(3, 3 * np.isin(within, (12, 24, 36)).sum()):
        return meter
    return replace(meter, tempo_bpm=1.5 * meter.tempo_bpm, time_signature=(6, 8))
