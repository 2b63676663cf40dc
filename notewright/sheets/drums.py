"""Lays drum hits out in one voice, at the places on the staff where drummers expect them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from notewright.sheets.grid import TICKS
from notewright.sheets.line_rhythm import place_line
from notewright.sheets.swing import Swing, evening_of
from notewright.sheets.tones import WrittenChord
from notewright.types import Meter, Notes

# Hits that follow the first of a group within this time are one stroke.
_TOGETHER_S = 0.045


class Drum(NamedTuple):
    name: str
    place: str
    """The line or space, named as in the treble clef."""
    head: str = "normal"


_DRUMS = {
    35: Drum("Acoustic Bass Drum", "E4"),
    36: Drum("Bass Drum", "F4"),
    37: Drum("Side Stick", "C5", "x"),
    38: Drum("Snare", "C5"),
    40: Drum("Electric Snare", "C5"),
    41: Drum("Low Floor Tom", "G4"),
    42: Drum("Closed Hi-Hat", "G5", "x"),
    43: Drum("Floor Tom", "A4"),
    44: Drum("Pedal Hi-Hat", "D4", "x"),
    45: Drum("Low Tom", "B4"),
    46: Drum("Open Hi-Hat", "G5", "circle-x"),
    47: Drum("Low-Mid Tom", "D5"),
    48: Drum("High-Mid Tom", "E5"),
    49: Drum("Crash Cymbal", "A5", "x"),
    50: Drum("High Tom", "F5"),
    51: Drum("Ride Cymbal", "F5", "x"),
    52: Drum("China Cymbal", "B5", "circle-x"),
    53: Drum("Ride Bell", "F5", "diamond"),
    55: Drum("Splash Cymbal", "C6", "x"),
    57: Drum("Crash Cymbal 2", "B5", "x"),
    59: Drum("Ride Cymbal 2", "D5", "x"),
}
"""The drums of a kit by their General MIDI keys."""


def drum_of(key: int) -> Drum:
    """Return how a key is written. Whatever is not part of a kit gets a triangle in the top space."""
    return _DRUMS.get(key, Drum(f"Percussion {key}", "E5", "triangle"))


def place_hits(hits: Notes, meter: Meter, swing: Swing = (), as_played: bool = False) -> np.ndarray:
    """Return each hit's written position in ticks. Drums that are struck together share one.

    Swung eighths are even, or with `as_played` triplets.
    """
    strokes, first_s = np.zeros(len(hits), np.int64), -np.inf
    for index, onset_s in enumerate(hits.onset_s.tolist()):
        if onset_s - first_s > _TOGETHER_S:
            strokes[index], first_s = 1, onset_s
    strokes = np.cumsum(strokes) - 1
    if not len(strokes):
        return strokes
    times_s = np.bincount(strokes, hits.onset_s) / np.bincount(strokes)
    evening = evening_of(times_s, meter, swing)
    ticks = place_line(evening.evened(times_s), meter)[0][strokes]
    return evening.swung(ticks) if as_played else ticks


def strokes_of(hits: Notes, meter: Meter, swing: Swing = ()) -> list[WrittenChord]:
    """Put the hits on the grid. Each stroke is written as lasting until the next, or to its beat's end."""
    keys: dict[int, set[int]] = {}
    for start, pitch in zip(place_hits(hits, meter, swing).tolist(), hits.pitch_midi.tolist(), strict=True):
        keys.setdefault(start, set()).add(min(round(pitch), 127))
    beat = meter.sixteenths_per_beat * TICKS
    return [
        WrittenChord(start, min(following, start - start % beat + beat), tuple(sorted(keys[start])))
        for start, following in pairwise([*sorted(keys), max(keys, default=0) + beat])
    ]
