"""Notes during layout: first with a written start (`Tone`), then with a written end too (`WrittenChord`)."""

from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from notewright.sheets.divisions import TOGETHER_S, is_line, place_onsets
from notewright.sheets.ornaments import PLAIN, Ornament, without_ornaments
from notewright.sheets.swing import Swing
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
    offset_s: float
    velocity: int
    ornament: Ornament = PLAIN


class WrittenChord(NamedTuple):
    """One or more pitches with their written start and end, in ticks."""

    start: int
    end: int
    pitches: tuple[int, ...]


def tones_of(notes: Notes, meter: Meter, swing: Swing = (), signs: bool = True) -> list[Tone]:
    """Put the notes' starts on the grid, and sort them. With `signs`, each ornament becomes one note.

    Of notes that then start together on one key, or on any keys in a single line, the longest is kept.
    """
    notes, ornaments = without_ornaments(notes, meter) if signs else (notes, {})
    placed, line = place_onsets(notes, meter, swing), is_line(notes)
    tones = [
        tone._replace(ornament=ornaments.get((tone.onset_s, pitch), PLAIN))
        for tone, pitch in zip(
            tones_at(notes, placed.start, placed.end), notes.pitch_midi.tolist(), strict=True
        )
    ]
    by_length = (tones[index] for index in np.argsort(notes.offset_s - notes.onset_s, kind="stable"))
    return sorted({(tone.start, line or tone.pitch): tone for tone in by_length}.values())


def tones_at(notes: Notes, starts: np.ndarray, ends: np.ndarray) -> list[Tone]:
    """Make tones with these starts and ends. A pitch too low for MusicXML goes up by octaves."""
    keys = np.minimum(np.rint(notes.pitch_midi), _HIGHEST).astype(np.int64)
    keys = np.where(keys < _LOWEST, _LOWEST + (keys - _LOWEST) % 12, keys)
    columns = starts, keys, ends, notes.onset_s, notes.offset_s, notes.velocity
    return list(map(Tone, *(each.tolist() for each in columns)))


def is_one_line(tones: list[Tone]) -> bool:
    """Tell whether sorted tones were played one at a time, and are written so."""
    return all(a.offset_s <= b.onset_s + TOGETHER_S and a.start < b.start for a, b in pairwise(tones))


def by_start(tones: Iterable[Tone]) -> list[list[Tone]]:
    """Group sorted tones into chords."""
    return [list(group) for _, group in groupby(tones, lambda tone: tone.start)]
