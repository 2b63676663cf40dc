"""Finds where eighths are swung, and evens them out, since a sheet writes them evenly under the word "Swing".

A phase is a position within a quarter note, from 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from notewright.sheets.grid import TICKS, is_compound
from notewright.sheets.paths import runs, steady_path
from notewright.types import Meter, Notes

_QUARTER = 4 * TICKS
# An onset between the first two phases is off the beat, and one between the other two is a swung eighth.
_OFF_BEAT, _SWUNG = (0.2, 0.86), (0.56, 0.79)
# The median swung eighth comes before this phase. A dotted rhythm has 0.75.
_LATEST_MEDIAN = 0.715
# Each quarter note with notes off the beat votes from -1 to 1. Swing needs a mean vote above the first of
# these, and a change of feel must gain the second. They were chosen on Groove MIDI, GuitarSet and ASAP.
_LEAST_VOTE, _CHANGE_COST = 0.2, 12.0
# A swung passage has at least this many swung quarters, and this share. Fewer are a lazy dotted rhythm.
_FEWEST_SWUNG, _LEAST_SWUNG_SHARE = 5, 0.2
# In a swung passage, off-beat notes are one eighth if they lie between these phases and this close together.
_EIGHTH_PHASES, _TOGETHER = (0.43, 0.82), 0.14

Swing = tuple[tuple[int, int], ...]
"""The start and the end of each swung passage, in quarter notes from the first downbeat."""


class Evening(NamedTuple):
    """Moves one part's swung eighths to the middle of their quarter notes, and back."""

    meter: Meter
    quarters: np.ndarray
    """The quarter notes that hold a swung eighth."""
    phases: np.ndarray
    """Where each of those eighths is played."""
    lag: float = 0.0
    """How late the part plays on the beat, in quarter notes."""

    def evened(self, time_s: np.ndarray) -> np.ndarray:
        """Return the times as they would be without swing."""
        if not len(self.quarters):
            return time_s
        played = self.meter.sixteenths(time_s) / 4
        knots = np.column_stack([self.quarters, self.quarters + self.phases, self.quarters + 1]) + self.lag
        early = np.outer(self.phases - 0.5, [0, 1, 0])
        return self.meter.time_s(4 * (played - np.interp(played, knots.ravel(), early.ravel())))

    def swung(self, ticks: np.ndarray) -> np.ndarray:
        """Return written positions as they sound: a swung eighth is the last of a triplet."""
        is_swung = np.isin(ticks // _QUARTER, self.quarters) & (ticks % _QUARTER == _QUARTER // 2)
        return ticks + is_swung * (_QUARTER // 6)


def find_swing(notes: Notes, meter: Meter) -> Swing:
    """Return the whole bars that are swung. They are the same for all parts, drums included."""
    played = [quarters_played(notes.onset_s[notes.part == name], meter)[0] for name in set(notes.part)]
    if not played or is_compound(meter) or meter.time_signature[1] > 4:
        return ()
    off_beat = _off_the_beat(np.concatenate(played))
    if not len(off_beat):
        return ()
    quarters, index = np.unique(np.floor(off_beat), return_inverse=True)
    is_swung = (off_beat % 1 > _SWUNG[0]) & (off_beat % 1 < _SWUNG[1])
    votes = np.bincount(index, 2.0 * is_swung - 1) / np.bincount(index)
    lines = meter.bar_lines(int(meter.sixteenths(max(notes.offset_s.max(), notes.onset_s[-1]))) + 4) // 4
    bars = np.maximum(np.searchsorted(lines, quarters, "right") - 1, 0)
    gains = np.bincount(bars, votes - _LEAST_VOTE, len(lines) - 1)
    path = steady_path(np.column_stack([np.zeros(len(gains)), -gains]), _CHANGE_COST)
    passages = []
    for first, end in runs(path):
        swung = quarters[(bars >= first) & (bars < end) & (votes > 0.5)]
        if not path[first] or len(swung) < max(_FEWEST_SWUNG, _LEAST_SWUNG_SHARE * _span(swung)):
            continue
        if np.median(off_beat[is_swung & np.isin(quarters[index], swung)] % 1) < _LATEST_MEDIAN:
            passages.append((int(lines[first] if first else min(quarters[0], 0)), int(lines[end])))
    return tuple(passages)


def evening_of(onset_s: np.ndarray, meter: Meter, swing: Swing) -> Evening:
    """Find one part's swung eighths. A quarter note that holds a triplet or sixteenths is left as it is."""
    if not swing or not len(onset_s):
        return Evening(meter, np.zeros(0), np.zeros(0))
    played, lag = quarters_played(onset_s, meter)
    off_beat = _off_the_beat(played)
    quarters, firsts, counts = np.unique(np.floor(off_beat), return_index=True, return_counts=True)
    earliest, latest = off_beat[firsts] % 1, off_beat[firsts + counts - 1] % 1
    is_eighth = (
        (earliest > _EIGHTH_PHASES[0]) & (latest < _EIGHTH_PHASES[1]) & (latest - earliest < _TOGETHER)
    )
    is_eighth &= np.searchsorted(np.ravel(swing), quarters, "right") % 2 == 1
    return Evening(meter, quarters[is_eighth], (earliest + latest)[is_eighth] / 2, lag)


def quarters_played(onset_s: np.ndarray, meter: Meter) -> tuple[np.ndarray, float]:
    """Return the onsets in quarter notes, less the usual lag of those on a beat, and that lag."""
    played = meter.sixteenths(onset_s) / 4
    errors = played - np.rint(played)
    on_beat = errors[np.abs(errors) < _OFF_BEAT[0]]
    lag = float(np.median(on_beat)) if len(on_beat) else 0.0
    return played - lag, lag


def _off_the_beat(played: np.ndarray) -> np.ndarray:
    return played[(played % 1 > _OFF_BEAT[0]) & (played % 1 < _OFF_BEAT[1])]


def _span(quarters: np.ndarray) -> float:
    """Return how many quarter notes these are spread over. A rest of more than two bars counts as two."""
    return float(np.minimum(np.diff(quarters), 8).sum())
