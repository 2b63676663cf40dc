"""Chooses a MIDI file's tempi and time signatures so that its bar lines fall on the music's."""

import math
from dataclasses import dataclass

import numpy as np

from notewright.sheets.bars import Signature, signature_of
from notewright.types import Meter

TICKS_PER_QUARTER = 960
_TICKS_PER_SIXTEENTH = TICKS_PER_QUARTER // 4
_LONGEST_QUARTER_US = 2**24 - 1
# A beat that the start of the audio cuts to less would be faster than sequencers go.
_SHORTEST_BEAT_S = 0.06


@dataclass(frozen=True, eq=False)
class TempoMap:
    starts: np.ndarray
    """The tick at which each tempo starts."""
    quarters_us: np.ndarray
    signatures: list[tuple[int, Signature]]
    """With their ticks."""
    downbeat: int = 0
    """The tick of the meter's first downbeat."""

    def ticks(self, time_s: np.ndarray) -> np.ndarray:
        ticks_per_s = TICKS_PER_QUARTER * 1e6 / self.quarters_us
        starts_s = np.cumsum([0, *(np.diff(self.starts) / ticks_per_s[:-1])])
        part = np.maximum(np.searchsorted(starts_s, time_s, "right") - 1, 0)
        return self.starts[part] + np.rint((time_s - starts_s[part]) * ticks_per_s[part]).astype(np.int64)

    def ticks_at(self, sixteenths: np.ndarray) -> np.ndarray:
        return self.downbeat + np.rint(sixteenths * _TICKS_PER_SIXTEENTH).astype(np.int64)


def fixed_tempo(tempo_bpm: float, signature: Signature) -> TempoMap:
    return TempoMap(np.zeros(1, np.int64), np.array([round(60e6 / tempo_bpm)]), [(0, signature)])


def tempo_map_of(meter: Meter) -> TempoMap:
    """The file starts on a beat. Where the audio does not, that first beat gets a tempo of its own."""
    beat = meter.sixteenths_per_beat
    first = math.floor(float(meter.sixteenths(_SHORTEST_BEAT_S)) / beat)
    last = max(math.ceil(float(meter.sixteenths(max(meter.beats_s, default=0))) / beat), first + 2)
    time_s = np.append(0, meter.time_s(np.arange(first + 1, last + 1) * beat))
    # Rounding the times, not the tempi, keeps the error from adding up.
    quarters_us = np.diff(np.rint(time_s * 4e6 / beat))
    if not meter.beats_s:
        quarters_us[1:] = round(60e6 / meter.tempo_bpm)
    if abs(quarters_us[0] - quarters_us[1]) <= 2:
        quarters_us[0] = quarters_us[1]
    changes = np.flatnonzero(np.diff(quarters_us, prepend=-1))
    return TempoMap(
        changes * beat * _TICKS_PER_SIXTEENTH,
        np.clip(quarters_us[changes], 1, _LONGEST_QUARTER_US).astype(np.int64),
        _signatures(meter, first * beat),
        -first * beat * _TICKS_PER_SIXTEENTH,
    )


def _signatures(meter: Meter, start: int) -> list[tuple[int, Signature]]:
    """From the sixteenth at which the file starts. What is left of that bar is the pickup."""
    bar = meter.sixteenths_per_bar
    later = meter.bar_lines(max(start, sum(meter.bar_beats) * meter.sixteenths_per_beat) + bar)
    lines = np.append(np.arange(start // bar * bar, 0, bar), later)
    lines = np.append(start, lines[lines > start])
    lengths = np.diff(lines)
    return [
        (int(lines[at] - start) * _TICKS_PER_SIXTEENTH, signature_of(meter, int(lengths[at])))
        for at in np.flatnonzero(np.diff(lengths, prepend=0))
    ]
