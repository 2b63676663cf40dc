"""Writes a voice as note values, rests, ties and triplets that keep the beats visible."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from notewright.sheets.grid import TICKS
from notewright.sheets.long_triplets import LONG_TRIPLET
from notewright.sheets.ornaments import Ornament
from notewright.sheets.tones import WrittenChord

_EIGHTH, _QUARTER = 2 * TICKS, 4 * TICKS
# The undotted values in ticks, from a whole note to a sixty-fourth.
_PLAIN = (192, 96, 48, 24, 12, 6, 3)
_VALUES = sorted([*_PLAIN, *(3 * value // 2 for value in _PLAIN[:-1])], reverse=True)


class Symbol(NamedTuple):
    """A note, a chord or, with no pitches, a rest."""

    start: int
    ticks: int
    pitches: tuple[int, ...]
    tied_from: bool
    tied_on: bool
    triplet: tuple[int, int] | None
    """The start and the end of the triplet that it is in."""
    ornaments: tuple[tuple[int, Ornament], ...] = ()
    """Each after the index in `pitches` of the note that has it."""


@dataclass(frozen=True)
class BarGrid:
    """The bar lines and the length of a beat, in ticks."""

    lines: list[int]
    beat: int

    @property
    def is_compound(self) -> bool:
        return self.beat % 9 == 0

    def long_triplets(self, edges: list[int]) -> list[int]:
        """Return where each triplet of quarter notes starts, given a voice's sorted starts or ends."""
        firsts = []
        for edge in edges if self.beat == _QUARTER else ():
            first = edge - LONG_TRIPLET // 3
            if first % _QUARTER or first < self.lines[0]:
                continue
            inside = edges[bisect_right(edges, first) : bisect_left(edges, first + LONG_TRIPLET)]
            is_in_one_bar = bisect_right(self.lines, first) == bisect_left(self.lines, first + LONG_TRIPLET)
            if is_in_one_bar and inside == [edge, edge + LONG_TRIPLET // 3]:
                firsts.append(first)
        return firsts

    def values(self, start: int, end: int, rest: bool = False) -> Iterator[tuple[int, int]]:
        """Split a span without triplets into plain and dotted values, as (start, length)."""
        while start < end:
            bar = bisect_right(self.lines, start) - 1
            length = self._value(start - self.lines[bar], min(end, self.lines[bar + 1]) - start, rest)
            yield start, length
            start += length

    def _value(self, place: int, room: int, rest: bool) -> int:
        """Return the longest value of at most `room` ticks that reads well at `place` in its bar."""
        beat = self.beat if self.is_compound else _QUARTER
        if place % beat:
            # The syncopations that every reader knows: a quarter, perhaps dotted, after an eighth.
            if not rest and not self.is_compound and place % (2 * beat) == _EIGHTH and room in (48, 72):
                return room
            room = min(room, beat - place % beat)
        if self.is_compound and room >= beat and beat in _VALUES:
            return next(value for value in _VALUES if value <= room and value % beat == 0)
        if rest:
            longest = beat // 3 if self.is_compound and place % beat else room
            within = place % beat if self.is_compound else place
            return next(value for value in _PLAIN if value <= min(room, longest) and within % value == 0)
        # A dotted value is used only if it fills the span or ends on a beat.
        return next(
            value for value in _VALUES if value <= room and (value in _PLAIN or _suits(value, room, beat))
        )


def _suits(dotted: int, room: int, beat: int) -> bool:
    return dotted == room or dotted % beat == 0


def symbols_of(chords: list[WrittenChord], bars: BarGrid, start: int) -> list[list[Symbol]]:
    """Write a voice's chords and rests as a list of symbols for each bar.

    The first bar begins at `start`, which is later than its bar line if it is a pickup.
    """
    edges = sorted({edge for chord in chords for edge in chord[:2]})
    group = bars.beat // 3 if bars.is_compound else bars.beat
    long = bars.long_triplets(edges)
    odd = {edge - edge % group for edge in edges if edge % 3} - {*long, *(first + group for first in long)}
    triplets = [span for first in odd for span in _triplets(first, group, edges)]
    triplets = sorted([*triplets, *((first, first + LONG_TRIPLET) for first in long)])
    cuts = sorted({start, *bars.lines[1:], *edges, *(edge for span in triplets for edge in span)})
    starts = [chord.start for chord in chords]
    symbols: list[list[Symbol]] = [[] for _ in bars.lines[1:]]
    for first, last in pairwise(cuts):
        index, before = bisect_right(starts, first) - 1, bisect_left(triplets, (first + 1, 0)) - 1
        chord = chords[index] if index >= 0 and first < chords[index].end else WrittenChord(first, first, ())
        triplet = triplets[before] if before >= 0 and first < triplets[before][1] else None
        values = _in_triplet(first, last) if triplet else bars.values(first, last, not chord.pitches)
        symbols[bisect_right(bars.lines, first) - 1] += (
            Symbol(at, ticks, chord.pitches, chord.start < at < chord.end, at + ticks < chord.end, triplet)
            for at, ticks in values
        )
    return symbols


def _triplets(start: int, length: int, edges: list[int]) -> Iterator[tuple[int, int]]:
    """Yield the shortest spans that can be bracketed as triplets.

    A span is halved where a note starts or ends in its middle.
    """
    inside = edges[bisect_right(edges, start) : bisect_left(edges, start + length)]
    if not any(edge % 3 for edge in inside):
        return
    if start + length // 2 in inside:
        yield from _triplets(start, length // 2, edges)
        yield from _triplets(start + length // 2, length // 2, edges)
    else:
        yield start, start + length


def _in_triplet(start: int, end: int) -> Iterator[tuple[int, int]]:
    while start < end:
        length = next(2 * value // 3 for value in _VALUES if 2 * value <= 3 * (end - start))
        yield start, length
        start += length
