"""Rounds notes in seconds to a grid of sixteenths."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewright.types import Meter, Notes, Score, ScoreEvent

# In sixteenths. A shorter gap before the next onset is a consonant or a lifted finger, not a rest.
_SHORTEST_REST = 0.9
# A time that was written on the grid comes back from a file within this.
_EXACT_S = 1e-4


class GridNote(NamedTuple):
    """A note whose `start` and `end` count sixteenths from the meter's first downbeat."""

    start: int
    end: int
    pitch_midi: int


def quantise(notes: Notes, meter: Meter) -> Score:
    """Round the notes to a single line of sixteenths.

    Of notes that start together the longest is kept, and it ends when the next starts. If notes precede the
    first downbeat, the score's meter starts whole bars earlier.
    """
    grid, meter = snap_to_grid(notes, meter)
    return line_of(grid, meter)


def is_on_grid(notes: Notes, meter: Meter) -> bool:
    """Tell whether every note starts and ends exactly on a sixteenth, as the notes of a score do."""
    # A note that starts before the audio is stored as starting at 0 s.
    time_s = np.append(notes.onset_s[notes.onset_s != 0], notes.offset_s)
    errors_s = time_s - meter.time_s(np.rint(meter.sixteenths(time_s)))
    return bool(len(notes)) and bool(np.abs(errors_s).max() < _EXACT_S)


def snap_to_grid(notes: Notes, meter: Meter) -> tuple[list[GridNote], Meter]:
    """Round every note, chords included. The meter moves back by whole bars until none precedes it."""
    onsets = meter.sixteenths(notes.onset_s).tolist()
    offsets = meter.sixteenths(notes.offset_s).tolist()
    grid = []
    for onset, offset, pitch in zip(onsets, offsets, notes.pitch_midi.tolist(), strict=True):
        following = bisect_left(onsets, offset)
        if following < len(onsets) and onsets[following] - offset < _SHORTEST_REST:
            offset = onsets[following]
        start = _nearest(onset)
        grid.append(GridNote(start, max(_nearest(offset), start + 1), _nearest(pitch)))
    return from_first_bar(grid, meter)


def from_first_bar(grid: list[GridNote], meter: Meter) -> tuple[list[GridNote], Meter]:
    """Add the bars that notes before the first downbeat need."""
    earliest = min((note.start for note in grid), default=0)
    shift = -(min(earliest, 0) // meter.sixteenths_per_bar) * meter.sixteenths_per_bar
    moved = [GridNote(start + shift, end + shift, pitch) for start, end, pitch in grid]
    added = (meter.sixteenths_per_bar // meter.sixteenths_per_beat,) * (shift // meter.sixteenths_per_bar)
    bar_beats = meter.bar_beats and added + meter.bar_beats
    return moved, replace(meter, first_downbeat_s=float(meter.time_s(-shift)), bar_beats=bar_beats)


def line_of(grid: Iterable[GridNote], meter: Meter) -> Score:
    """Make a score of one line, with rests in its gaps and none after its last note."""
    longest = {note.start: note for note in sorted(grid)}
    starts = list(longest)
    events, position = [], 0
    for index, (start, end, pitch) in enumerate(longest.values()):
        if start > position:
            events.append(ScoreEvent(None, start - position))
        position = min(end, starts[index + 1]) if index + 1 < len(starts) else end
        events.append(ScoreEvent(pitch, position - start))
    return Score(tuple(events), meter)


def _nearest(value: float) -> int:
    # Halves always go up, despite float error, so that equal rhythms round alike wherever they stand.
    return int(np.floor(value + 0.5 + 1e-3))
