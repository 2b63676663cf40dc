"""Notes during layout: first with a written start (`Tone`), then with a written end too (`WrittenChord`)."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from notewright.sheets.divisions import is_line, place_onsets
from notewright.sheets.grid import TICKS
from notewright.types import Meter, Notes

_LOWEST, _HIGHEST = 13, 127  # MusicXML has no octave below 0.


class Tone(NamedTuple):
    """A note whose start is on the grid, and whose end is still as it was played."""

    start: int
    """In ticks from the first downbeat."""
    pitch: int
    end: float
    """Where it stops sounding, in ticks."""
    onset_s: float
    velocity: int


class WrittenChord(NamedTuple):
    """One or more pitches with their written start and end, in ticks."""

    start: int
    end: int
    pitches: tuple[int, ...]


def tones_of(notes: Notes, meter: Meter) -> list[Tone]:
    """Put the notes' starts on the grid, and sort them.

    Of notes that then start together on one key, or on any keys in a single line, the longest is kept.
    """
    placed, line = place_onsets(notes, meter), is_line(notes)
    ends = meter.sixteenths(notes.offset_s - placed.lag_s) * TICKS
    tones = tones_at(notes, placed.start, ends)
    by_length = (tones[index] for index in np.argsort(notes.offset_s - notes.onset_s, kind="stable"))
    return sorted({(tone.start, line or tone.pitch): tone for tone in by_length}.values())


def tones_at(notes: Notes, starts: np.ndarray, ends: np.ndarray) -> list[Tone]:
    """Make tones with these starts and ends. A pitch too low for MusicXML goes up by octaves."""
    keys = np.minimum(np.rint(notes.pitch_midi), _HIGHEST).astype(np.int64)
    keys = np.where(keys < _LOWEST, _LOWEST + (keys - _LOWEST) % 12, keys)
    return list(map(Tone, *(each.tolist() for each in (starts, keys, ends, notes.onset_s, notes.velocity))))


def by_start(tones: Iterable[Tone]) -> list[list[Tone]]:
    """Group sorted tones into chords."""
    return [list(group) for _, group in groupby(tones, lambda tone: tone.start)]
