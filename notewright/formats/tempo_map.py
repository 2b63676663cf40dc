"""Chooses a MIDI file's tempi and time signatures so that its bar lines fall on the music's.

Many sequencers take only a file's first tempo and signature, so both are the music's own. The file therefore
starts on a bar line, which usually lies before the start of the audio.
"""

import math
from dataclasses import dataclass

import numpy as np

from notewright.sheets.bars import Signature, signature_of
from notewright.types import Meter, along

TICKS_PER_QUARTER = 960
_TICKS_PER_SIXTEENTH = TICKS_PER_QUARTER // 4
_LONGEST_QUARTER_US = 2**24 - 1
# A bar line this close to the start of the audio counts as being on it, so the notes keep their times.
_AT_THE_START_S = 0.035
# Bars added before a changing tempo are at the median tempo of this many opening beats.
_OPENING_BEATS = 8


@dataclass(frozen=True, eq=False)
class TempoMap:
    """A file's tempi and time signatures, and where the audio lies among them."""

    starts: np.ndarray
    """The tick at which each tempo starts."""
    quarters_us: np.ndarray
    signatures: list[tuple[int, Signature]]
    """Each time signature, after the tick at which it starts."""
    downbeat: int = 0
    """The tick of the meter's first downbeat."""
    lead_s: float = 0.0
    """How far into the file the audio starts."""

    def ticks(self, time_s: np.ndarray) -> np.ndarray:
        """Return the ticks of times in the audio."""
        time_s = time_s + self.lead_s
        starts_s, ticks_per_s = self._stretches()
        part = np.maximum(np.searchsorted(starts_s, time_s, "right") - 1, 0)
        return self.starts[part] + np.rint((time_s - starts_s[part]) * ticks_per_s[part]).astype(np.int64)

    def time_s(self, ticks: np.ndarray) -> np.ndarray:
        """Return the times in the audio of ticks."""
        starts_s, ticks_per_s = self._stretches()
        part = np.maximum(np.searchsorted(self.starts, ticks, "right") - 1, 0)
        return starts_s[part] + (ticks - self.starts[part]) / ticks_per_s[part] - self.lead_s

    def ticks_at(self, sixteenths: np.ndarray) -> np.ndarray:
        """Return the ticks of positions, which count from the meter's first downbeat."""
        return self.downbeat + np.rint(sixteenths * _TICKS_PER_SIXTEENTH).astype(np.int64)

    def _stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """Return how far into the file each tempo starts, in seconds, and its ticks a second."""
        ticks_per_s = TICKS_PER_QUARTER * 1e6 / self.quarters_us
        return np.cumsum([0, *(np.diff(self.starts) / ticks_per_s[:-1])]), ticks_per_s


def fixed_tempo(tempo_bpm: float, signature: Signature) -> TempoMap:
    """Return a map of one tempo, whose bars count from the start of the audio."""
    return TempoMap(np.zeros(1, np.int64), np.array([round(60e6 / tempo_bpm)]), [(0, signature)])


def tempo_map_of(meter: Meter) -> TempoMap:
    """Return the map that follows a meter from the last bar line at or before the start of the audio."""
    beat = meter.sixteenths_per_beat
    numbers, times_s = _known_beats(meter)
    lines = _bar_lines(meter, int(beat * along(_AT_THE_START_S, times_s, numbers) // 1))
    first = int(lines[0]) // beat
    time_s = along(np.arange(first, max(numbers[-1], first + 1) + 1), numbers, times_s)
    lead_s = -float(time_s[0])
    if abs(lead_s) <= _AT_THE_START_S:
        # A changing tempo makes up the difference over its opening beats.
        time_s += lead_s * np.clip(1 - np.arange(len(time_s)) / _OPENING_BEATS, 0, 1)
        lead_s = 0.0
    # Rounding the times, not the tempi, keeps the error from adding up.
    quarters_us = np.diff(np.rint((time_s - time_s[0]) * 4e6 / beat))
    if not meter.beats_s:
        quarters_us = np.array([round(60e6 / meter.tempo_bpm)])
    changes = _changes(quarters_us)
    lengths = np.diff(lines)
    return TempoMap(
        np.array(changes) * beat * _TICKS_PER_SIXTEENTH,
        np.clip(quarters_us[changes], 1, _LONGEST_QUARTER_US).astype(np.int64),
        [
            (int(lines[at] - lines[0]) * _TICKS_PER_SIXTEENTH, signature_of(meter, int(lengths[at])))
            for at in np.flatnonzero(np.diff(lengths, prepend=0))
        ],
        -int(lines[0]) * _TICKS_PER_SIXTEENTH,
        lead_s,
    )


def _known_beats(meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers and times of the beats, after an added one that sets the tempo before them."""
    beat = meter.sixteenths_per_beat
    first, last = meter.sixteenths([meter.beats_s[0], meter.beats_s[-1]]) / beat if meter.beats_s else (0, 1)
    numbers = np.arange(math.floor(first + 1e-6) - 1, math.ceil(last - 1e-6) + 1)
    times_s = meter.time_s(numbers * beat)
    times_s[0] = times_s[1] - np.median(np.diff(times_s[1 : _OPENING_BEATS + 2]))
    return numbers, times_s


def _bar_lines(meter: Meter, start: int) -> np.ndarray:
    """Return the bar lines, in sixteenths, from the last at or before `start` until all bars are alike."""
    usual = meter.sixteenths_per_bar
    lines = meter.bar_lines(max(start, sum(meter.bar_beats) * meter.sixteenths_per_beat) + 2 * usual)
    if start >= 0:
        lines = lines[np.searchsorted(lines, start, "right") - 1 :]
    # The opening bars' length may differ from the usual one. A lone odd bar must not come first.
    first, second = np.diff(lines[:3]).tolist()
    opening = first if first == second else usual
    added = max(math.ceil((lines[0] - start) / opening), int(first != opening))
    return np.append(lines[0] - opening * np.arange(added, 0, -1), lines)


def _changes(quarters_us: np.ndarray) -> list[int]:
    """Return the beats at which the tempo changes by more than its rounding to microseconds."""
    changes, values = [0], quarters_us.tolist()
    for index, value in enumerate(values):
        if abs(value - values[changes[-1]]) > 1:
            changes.append(index)
    return changes
