"""Finds trills, mordents and grace notes, which a sheet writes as signs on one note."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from notewright.sheets.grid import beat_lengths_s
from notewright.types import Meter, Notes

# Notes that start closer together than this are a chord.
_CHORD_S = 0.032
# The longest mean time from one note to the next, in seconds and in quarter notes: in a trill, and in a
# shorter ornament. Slower notes are measured ones, such as sixteenths.
_TRILL_PACE, _GRACE_PACE = (0.125, 0.21), (0.1, 0.17)
# No gap in a trill is longer than this, or twice as long where the transcriber has missed a note.
_LONGEST_TRILL_GAP_S = 0.15
_FEWEST_TRILL_NOTES, _MOST_GRACES = 6, 3
# A grace note that is struck almost with its main note is shorter than this time, and this share of it.
_CRUSHED_S, _CRUSHED_SHARE = 0.13, 0.75
# A short ornament stands out: notes within so many semitones keep this many times its pace away from it.
_NEAR_SEMITONES, _APART = 7, 1.9
# A note within this share of a beat of one, or of its middle, is on it.
_ON_THE_BEAT = 0.09
# A note within this time of a thirty-second's place comes from a score, and keeps its value.
_EXACT_S = 0.001


class Ornament(NamedTuple):
    """What is written on a note. Intervals are semitones from that note, so they survive transposition."""

    sign: Literal["", "trill", "mordent"] = ""
    neighbour: int = 0
    """The interval of the note with which a trill or a mordent alternates."""
    graces: tuple[int, ...] = ()


PLAIN = Ornament()


def without_ornaments(notes: Notes, meter: Meter) -> tuple[Notes, dict[tuple[float, float], Ornament]]:
    """Return the notes that are written in full, and the ornaments by the onsets and pitches of those."""
    found = _Finder(notes, meter)
    found.join_alternations()
    found.join_graces()
    if not found.ornaments:
        return notes, {}
    kept = {
        index: replace(note, onset_s=float(found.written_s[index]), offset_s=float(found.offset_s[index]))
        for index, note in enumerate(notes)
        if found.is_kept[index]
    }
    by_note = {(kept[at].onset_s, kept[at].pitch_midi): each for at, each in found.ornaments.items()}
    return Notes(kept.values()), by_note


class _Finder:
    """Joins the notes of each ornament into its main note."""

    def __init__(self, notes: Notes, meter: Meter) -> None:
        self.onset_s, self.pitch = notes.onset_s, np.rint(notes.pitch_midi).astype(int).tolist()
        self.written_s, self.offset_s = notes.onset_s.copy(), notes.offset_s.copy()
        self.is_kept = np.ones(len(notes), bool)
        self.ornaments: dict[int, Ornament] = {}
        sixteenths = meter.sixteenths(notes.onset_s)
        self.beats = sixteenths / meter.sixteenths_per_beat
        self.quarter_s = beat_lengths_s(meter, np.floor(self.beats)) * 4 / meter.sixteenths_per_beat
        self.is_exact = np.abs(meter.time_s(np.rint(2 * sixteenths) / 2) - notes.onset_s) < _EXACT_S
        self.is_exact &= self.is_exact.sum() > 0.7 * len(notes)

    def join_alternations(self) -> None:
        """Find trills and mordents: two notes a step apart that take turns."""
        for first in range(len(self.pitch)):
            if not self.is_kept[first] or first in self.ornaments or len(turns := self._turns(first)) < 3:
                continue
            pitches = [self.pitch[index] for index in turns]
            low, high = min(pitches), max(pitches)
            if len(turns) >= _FEWEST_TRILL_NOTES and self._is_quick(turns, _TRILL_PACE):
                # A last note on the beat, or an upper one that is held, is the note that the trill leads to.
                is_held = self.offset_s[turns[-1]] - self.onset_s[turns[-1]] > 2 * _LONGEST_TRILL_GAP_S
                leads_on = self._from_beat(turns[-1], 1) < _ON_THE_BEAT or (is_held and pitches[-1] == high)
                self._join(turns[: len(turns) - int(leads_on)], low, Ornament("trill", high - low))
            elif not self._is_short_ornament(turns):
                continue
            elif len(turns) > 3:
                self._join(turns, low, Ornament("trill", high - low))
            elif pitches[0] == pitches[2]:
                self._join(turns, pitches[0], Ornament("mordent", pitches[1] - pitches[0]))

    def join_graces(self) -> None:
        """Find a few quick notes that lead by steps to a longer one."""
        for first in range(len(self.pitch)):
            if not self.is_kept[first] or first in self.ornaments:
                continue
            run = [first]
            while len(run) <= _MOST_GRACES and (step := self._led_to(run[-1])) is not None:
                run.append(step)
            *graces, main = run
            if not graces or not self._is_short_ornament(run) or not self.ornaments.keys().isdisjoint(graces):
                continue
            # Notes that are struck almost together are a chord, unless the first ones are let go at once.
            lengths_s = self.offset_s[run] - self.onset_s[run]
            is_let_go = lengths_s[:-1].max() < min(_CRUSHED_S, _CRUSHED_SHARE * lengths_s[-1])
            if np.diff(self.onset_s[run]).min() < 1.6 * _CHORD_S and not is_let_go:
                continue
            intervals = tuple(self.pitch[index] - self.pitch[main] for index in graces)
            self.ornaments[main] = self.ornaments.get(main, PLAIN)._replace(graces=intervals)
            self.is_kept[graces] = False
            if self._from_beat(first, 2) < min(self._from_beat(main, 2), _ON_THE_BEAT):
                self.written_s[main] = self.onset_s[first]

    def _join(self, turns: list[int], pitch: int, ornament: Ornament) -> None:
        main = next(index for index in turns if self.pitch[index] == pitch)
        self.is_kept[turns], self.is_kept[main] = False, True
        self.written_s[main], self.offset_s[main] = self.onset_s[turns[0]], self.offset_s[turns].max()
        self.ornaments[main] = ornament

    def _turns(self, first: int) -> list[int]:
        """Return the notes that alternate with this one's neighbour, from it on."""
        if (second := self._step(first, _LONGEST_TRILL_GAP_S)) is None:
            return [first]
        turns = [first, second]
        while True:
            last = turns[-1]
            other = self.pitch[first] + self.pitch[second] - self.pitch[last]
            following = [at for at in self._after(last, _LONGEST_TRILL_GAP_S) if self.pitch[at] == other]
            if not following and len(turns) > 3:
                again = self._after(last, 1.5 * _LONGEST_TRILL_GAP_S)
                following = [at for at in again if self.pitch[at] == self.pitch[last]]
            if not following:
                return turns
            turns.append(following[0])

    def _step(self, index: int, within_s: float) -> int | None:
        """Return the next note that is a step away, if one follows soon enough."""
        steps = (
            at for at in self._after(index, within_s) if 1 <= abs(self.pitch[at] - self.pitch[index]) <= 2
        )
        return next(steps, None)

    def _led_to(self, grace: int) -> int | None:
        """Return the note that a grace note would lead to. A transcriber may put them almost together."""
        soon = self._between(np.nextafter(self.onset_s[grace], np.inf), self.onset_s[grace] + _GRACE_PACE[0])
        return next((at for at in soon if 1 <= abs(self.pitch[at] - self.pitch[grace]) <= 2), None)

    def _after(self, index: int, within_s: float) -> Iterator[int]:
        return self._between(self.onset_s[index] + _CHORD_S, self.onset_s[index] + within_s)

    def _between(self, start_s: float, end_s: float) -> Iterator[int]:
        return (at for at in range(*self.onset_s.searchsorted([start_s, end_s])) if self.is_kept[at])

    def _pace_s(self, run: list[int]) -> float:
        return float(self.onset_s[run[-1]] - self.onset_s[run[0]]) / (len(run) - 1)

    def _is_quick(self, run: list[int], pace: tuple[float, float]) -> bool:
        return self._pace_s(run) < min(pace[0], pace[1] * self.quarter_s[run[0]])

    def _is_short_ornament(self, run: list[int]) -> bool:
        """Tell whether quick notes stand out from their surroundings, unlike those of a scale or chord."""
        if not self._is_quick(run, _GRACE_PACE) or self.is_exact[run].all():
            return False
        apart_s, (first_s, last_s) = (
            _APART * max(self._pace_s(run), _CHORD_S),
            self.onset_s[[run[0], run[-1]]],
        )
        if self.offset_s[run[-1]] - last_s < apart_s:
            return False
        # Only the main note may be part of a chord.
        around = [*self._between(first_s - apart_s, last_s - _CHORD_S), *self._after(run[-1], apart_s)]
        others = (at for at in around if at not in run)
        return all(abs(self.pitch[at] - self.pitch[run[-1]]) > _NEAR_SEMITONES for at in others)

    def _from_beat(self, index: int, parts: int) -> float:
        """Return how far a note is from the nearest of so many equal parts of a beat, in beats."""
        return float(abs(self.beats[index] - round(self.beats[index] * parts) / parts))
