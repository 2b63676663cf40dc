"""Chooses the written lengths of a staff's notes, and gives held notes a second voice."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from notewright.sheets.grid import TICKS
from notewright.sheets.long_triplets import LONG_TRIPLET
from notewright.sheets.tones import Tone, WrittenChord, by_start
from notewright.sheets.values import BarGrid

_EIGHTH, _QUARTER = 2 * TICKS, 4 * TICKS
# A note that lasts less than this share into a beat is written as ending before that beat.
_OVERHANG = 0.35
# When notes of this many onsets sound at once, they are ringing (by pedal or open strings), not held.
_RINGING_ONSETS = 3
# A note counts as held if at least this share of the notes played against it are released in time.
_MOVING_SHARE = 0.7


class Texture(NamedTuple):
    """What the layout of one staff has to know of the music on all of them."""

    is_line: bool
    flowing: dict[int, int]
    """Maps the start of each ringing note in an even run, such as an arpeggio, to the next note's start."""


def texture_of(tones: list[Tone], is_line: bool) -> Texture:
    chords = by_start(tones)
    ringing, flowing = _ringing(chords), {}
    starts = [chord[0].start for chord in chords]
    steps = np.diff(starts).tolist()
    for index, step in enumerate(steps):
        even = step in steps[max(index - 1, 0) : index] + steps[index + 1 : index + 2]
        if even and ringing[index] and len(chords[index]) == 1:
            flowing[starts[index]] = starts[index + 1]
    return Texture(is_line, flowing)


def voices_of(
    tones: list[Tone], texture: Texture, bars: BarGrid, may_hold: bool = True
) -> list[list[WrittenChord]]:
    """Return a staff's moving voice and its held voice, which is empty unless it `may_hold` notes."""
    chords = by_start(tones)
    held = set() if texture.is_line or not may_hold else _held(chords, min(bars.beat, _QUARTER))
    moving = by_start(tone for tone in tones if tone not in held)
    return [
        _written(moving, texture, bars),
        _written(by_start(sorted(held)), Texture(False, {}), bars),
    ]


def _held(chords: list[list[Tone]], shortest: int) -> set[Tone]:
    """Find the notes that last while others, all above or all below them, are played and released.

    Under the pedal no note is released, so none counts as held.
    """
    starts = [chord[0].start for chord in chords]
    held = set()
    for index, chord in enumerate(chords[:-1]):
        earlier = chords[max(0, index - _RINGING_ONSETS) : index]
        if sum(_longest(each).end > starts[index + 1] for each in earlier) >= _RINGING_ONSETS - 1:
            continue
        for tone in chord:
            until = bisect_left(starts, tone.start + (tone.end - tone.start) * 0.9)
            if until - index < 3 or tone.end - tone.start < 0.9 * shortest:
                continue
            under = chords[index + 1 : until]
            let_go = [
                max(each.end for each in this) < following[0].start + (following[0].start - this[0].start) / 2
                for this, following in pairwise(under)
            ]
            pitches = [each.pitch for group in under for each in group]
            if np.mean(let_go) >= _MOVING_SHARE and not min(pitches) <= tone.pitch <= max(pitches):
                held.add(tone)
    return held


def _ringing(chords: Sequence[list[Tone]]) -> np.ndarray:
    """Tell for each chord whether it ever sounds with several that were struck at other times."""
    starts = np.array([chord[0].start for chord in chords])
    ends = np.maximum(
        [tone.start + 0.9 * (tone.end - tone.start) for tone in map(_longest, chords)], starts + 1
    )
    sounding = np.arange(1, len(starts) + 1) - np.searchsorted(np.sort(ends), starts, "right")
    crowded = np.cumsum([0, *(sounding >= _RINGING_ONSETS)])
    return crowded[np.searchsorted(starts, ends)] > crowded[:-1]


def _longest(chord: list[Tone]) -> Tone:
    return max(chord, key=lambda tone: tone.end)


def _written(chords: list[list[Tone]], texture: Texture, bars: BarGrid) -> list[WrittenChord]:
    """Give each chord its written end: the next chord, or the end of the beat in which it stops."""
    starts = [chord[0].start for chord in chords]
    in_triplets = {start // bars.beat for start in starts if start % 3}
    third = LONG_TRIPLET // 3
    in_long_triplets = {first + third * slot for first in bars.long_triplets(starts) for slot in range(3)}
    written = []
    for chord, following, rings in zip(chords, [*starts[1:], math.inf], _ringing(chords), strict=False):
        start, played_end = chord[0].start, _longest(chord).end
        unit = bars.beat if bars.is_compound else min(bars.beat, _QUARTER)
        if not in_triplets.isdisjoint((start // bars.beat, played_end // bars.beat)):
            unit = max(unit, _EIGHTH) if bars.is_compound else bars.beat
        elif texture.is_line:
            unit = min(unit, _EIGHTH)
        end = unit * max(math.ceil(played_end / unit - _OVERHANG), start // unit + 1)
        if texture.is_line and following - end < unit and following - played_end < 0.9 * unit:
            end = int(following)
        end = int(min(end, following, texture.flowing.get(start, end)))
        if not texture.is_line:
            end = _with_few_ties(start, end, rings or start in texture.flowing, bars)
        if start in in_long_triplets and (start % _QUARTER != third // 2 or end < start + third):
            end = int(min(start + third, following))
        written.append(WrittenChord(start, end, tuple(tone.pitch for tone in chord)))
    return written


def _with_few_ties(start: int, end: int, rings: bool, bars: BarGrid) -> int:
    """Shorten a chord to save ties. A ringing one gets a single value; others lose a short tied tail."""
    if start % 3 and rings:
        return min(end, start - start % bars.beat + bars.beat)
    last_beat = end - end % bars.beat
    if start % 3 or end % 3:
        return last_beat if last_beat > start else end
    values = list(bars.values(start, end))
    if rings:
        return start + values[0][1]
    return values[-1][0] if len(values) > 1 and values[-1][1] < _EIGHTH else end
