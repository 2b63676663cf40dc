"""The features of a performance whose beats are known: one row for each note."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from notewright.models.rhythm.settings import PLACES
from notewright.sheets.grid import beat_lengths_s, is_compound
from notewright.types import Meter, Notes

# The number of columns that `Playing.features` returns.
FEATURES = 33

_WAVES = np.array([1, 2, 3, 4, 6, 8, 12])
"""A note's phase is given in a beat divided into each of these."""
_NEIGHBOURS = 8
"""How many notes on each side are searched for the next of a note's own voice."""
_CHORD_S = 0.035
"""Notes that start closer together than this are one chord."""
# Features are clipped to these, the range of the training data.
_BEAT_LIMITS_S, _LONGEST_BEATS = (0.1, 6.0), 4


@dataclass(frozen=True, eq=False)
class Playing:
    """Holds notes in order of onset, with their starts and lengths in beats."""

    start: np.ndarray
    length: np.ndarray
    beat_s: np.ndarray
    pitch: np.ndarray
    velocity: np.ndarray
    is_compound: bool

    @classmethod
    def of(cls, notes: Notes, meter: Meter) -> Playing:
        start, end = (
            meter.sixteenths(s) / meter.sixteenths_per_beat for s in (notes.onset_s, notes.offset_s)
        )
        beat_s = beat_lengths_s(meter, np.floor(start))
        return cls(start, end - start, beat_s, np.rint(notes.pitch_midi), notes.velocity, is_compound(meter))

    def features(self) -> np.ndarray:
        """Return (notes, FEATURES), each within a few units of 0."""
        start, beat_s = self.start, self.beat_s.clip(*_BEAT_LIMITS_S)
        gaps = np.diff(start, prepend=-np.inf, append=np.inf).clip(0, _LONGEST_BEATS)
        leaps = np.tanh(np.diff(self.pitch, prepend=64, append=64) / 8)
        columns = [
            start % 1 - 0.5,
            np.diff(np.floor(start), prepend=-np.inf) > 0,
            np.log(beat_s),
            3 * np.diff(np.log(beat_s), prepend=np.log(beat_s[0])),
            np.full(len(start), self.is_compound),
            *(np.log(gap * unit + 0.01) / 2 + 1 for gap in (gaps[:-1], gaps[1:]) for unit in (beat_s, 1)),
            np.log(self.length.clip(0.02, _LONGEST_BEATS)) / 2,
            (self.pitch - 64) / 16,
            leaps[:-1],
            leaps[1:],
            (self.velocity - np.median(self.velocity)) / 20,
            np.log(np.searchsorted(start, start + 0.5) - np.searchsorted(start, start - 0.5)) - 2,
            *self._in_own_line(-1),
            *self._in_own_line(1),
        ]
        phases = 2 * np.pi * start[:, None] * _WAVES
        return np.column_stack([*columns, np.sin(phases), np.cos(phases)]).astype(np.float32)

    def _in_own_line(self, direction: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the gap and the interval to the previous (-1) or next (1) note of each note's voice.

        That is taken to be the nearby note that is nearest in pitch, and not in the same chord.
        """
        rows, steps = np.arange(len(self.start)), np.arange(1, _NEIGHBOURS + 1)
        others = (rows[:, None] + direction * steps).clip(0, len(rows) - 1)
        gaps, leaps = (
            np.abs(self.start[others] - self.start[:, None]),
            self.pitch[others] - self.pitch[:, None],
        )
        nearest = (np.abs(leaps) + steps + 50 * (gaps * self.beat_s[:, None] < _CHORD_S)).argmin(axis=1)
        gap = np.minimum(gaps[rows, nearest], _LONGEST_BEATS)
        return np.log(gap + 0.03) / 1.5 + 1, np.tanh(leaps[rows, nearest] / 5)


def distances(start: np.ndarray) -> np.ndarray:
    """Return (notes, PLACES): the beats from each start to the nearest instance of each place."""
    return (PLACES - start[:, None] + 0.5) % 1 - 0.5
