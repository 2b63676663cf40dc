"""What the parts of a piece share (key, chords, tempo, dynamics), and how written notes are played."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from notewright.types import Beats, Note, Notes

PitchRange = tuple[int, int]
"""The lowest and the highest MIDI pitch."""

# No generated note is shorter than this.
SHORTEST_S = 0.05

_Option = TypeVar("_Option")
# Scales, as semitones above the tonic.
MAJOR, MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10)
DORIAN, MIXOLYDIAN, _HARMONIC_MINOR = (0, 2, 3, 5, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10), (0, 2, 3, 5, 7, 8, 11)
# Chords from outside the key, as semitones above the root.
_BORROWED_CHORDS = (0, 4, 7, 10), (0, 4, 7), (0, 3, 7), (0, 3, 6, 9), (0, 4, 8), (0, 5, 7), (0, 4, 7, 9)


def pick(rng: np.random.Generator, options: Sequence[_Option]) -> _Option:
    """Draw one of the options, each as likely as the others."""
    return options[int(rng.integers(len(options)))]


def pitches_of(classes: Iterable[int], low: int, high: int) -> list[int]:
    """Return the pitches of some pitch classes within a range, or the whole range if it holds none."""
    wanted = set(classes)
    return [pitch for pitch in range(low, high + 1) if pitch % 12 in wanted] or list(range(low, high + 1))


def nearest(pitches: Iterable[int], target: float) -> int:
    return min(pitches, key=lambda pitch: abs(pitch - target))


class PlannedChord(NamedTuple):
    """A chord of a plan, which starts on `beat` and lasts for `beats`."""

    beat: float
    beats: float
    tones: tuple[int, ...]
    """Pitch classes: root, third, fifth, then any others."""
    scale: tuple[int, ...]


class Event(NamedTuple):
    """A written note."""

    beat: float
    beats: float
    pitch: int
    accent: float = 0.0
    """Added to the velocity."""
    delay_s: float = 0.0
    """The note's place in a strum or a rolled chord."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The chords, beat times and dynamics that all parts of a piece follow."""

    duration_s: float
    tempo_bpm: float
    beats_per_bar: int
    chords: tuple[PlannedChord, ...]
    beat_times_s: np.ndarray
    beat_velocities: np.ndarray
    swing_beats: float
    """How late the second quaver of a beat falls."""

    @classmethod
    def draw(cls, duration_s: float, rng: np.random.Generator, tempo_bpm: float | None = None) -> Plan:
        """Draw a plan in 3/4 or 4/4, which may have rubato and swing."""
        tempo_bpm = tempo_bpm or float(np.exp(rng.uniform(np.log(58), np.log(175))))
        beats_per_bar = pick(rng, (4, 4, 4, 3))
        count = int(duration_s * tempo_bpm / 60 * 1.3) + 2 * beats_per_bar
        rubato = pick(rng, (0.0, 0.02, 0.06, 0.12)) * _wander(count, 4, rng)
        times = np.cumsum([min(rng.uniform(0.03, 0.5), duration_s / 4), *(60 / tempo_bpm * (1 + rubato))])
        velocities = rng.uniform(55, 100) + rng.uniform(5, 30) * _wander(count + 1, 8, rng)
        chords = _progression(int(np.searchsorted(times, duration_s)), beats_per_bar, rng)
        swing = pick(rng, (0.0, 0.0, 0.0, 0.0, 0.08, 0.16))
        return cls(duration_s, tempo_bpm, beats_per_bar, chords, times, velocities, swing)

    @classmethod
    def on_beats(cls, times_s: np.ndarray, beats_per_bar: int, rng: np.random.Generator) -> Plan:
        """Draw chords and dynamics for given beats, which run from a downbeat to the last beat's end."""
        count = len(times_s) - 1
        chords = _progression(count, beats_per_bar, rng, pick(rng, ((4,), (4,), (4, 4, 4, 2), (2, 2, 4))))
        held = beats_per_bar * pick(rng, (0, 0, 0, 0, 0, 0, 2, 2, 4, count))
        if held:
            starts = [chord for chord in chords if chord.beat % held == 0]
            chords = tuple(chord._replace(beats=min(held, count - chord.beat)) for chord in starts)
        velocities = rng.uniform(65, 100) + rng.uniform(0, 15) * _wander(count + 1, 8, rng)
        tempo_bpm = 60 * count / (times_s[-1] - times_s[0])
        return cls(times_s[-1], tempo_bpm, beats_per_bar, chords, times_s, velocities, 0.0)

    def counted_beats(self) -> Beats:
        count = int(self.beats)
        return Beats(self.beat_times_s[:count], np.arange(count) % self.beats_per_bar + 1)

    @property
    def beats(self) -> float:
        return self.chords[-1].beat + self.chords[-1].beats

    def chord_at(self, beat: float) -> PlannedChord:
        return next(chord for chord in reversed(self.chords) if chord.beat <= beat + 1e-6)

    def steps(self, shortest_s: float) -> list[float]:
        """Return the subdivisions of the beat that last at least `shortest_s`, quickest first."""
        steps = (1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2)
        return [step for step in steps if step * 60 / self.tempo_bpm >= shortest_s] + [1.0]

    def time_s(self, beat: float) -> float:
        swung = beat + self.swing_beats * (1 - abs(2 * (beat % 1) - 1))
        return float(np.interp(swung, np.arange(len(self.beat_times_s)), self.beat_times_s))

    def perform(self, events: Iterable[Event], rng: np.random.Generator, one_line: bool = False) -> Notes:
        """Play written notes with human timing and touch. In `one_line`, each note stops the one before."""
        looseness_s, unevenness = rng.uniform(0.002, 0.012), rng.uniform(3, 10)
        notes = []
        for event in events:
            onset = max(0.0, self.time_s(event.beat) + event.delay_s + rng.normal(0, looseness_s))
            offset = self.time_s(event.beat + event.beats) + rng.normal(0, looseness_s)
            level = self.beat_velocities[min(int(event.beat), len(self.beat_velocities) - 1)]
            velocity = int(np.clip(level + event.accent + rng.normal(0, unevenness), 24, 127))
            notes.append(Note(onset, min(max(offset, onset + 0.07), self.duration_s), event.pitch, velocity))
        return without_overlaps(notes, one_line)


def without_overlaps(notes: Iterable[Note], one_line: bool = False) -> Notes:
    """End each note where its pitch is played again. Two that start almost together become one."""
    kept: list[Note] = []
    latest: dict[int, int] = {}
    for note in sorted(notes, key=lambda note: note.onset_s):
        key = 0 if one_line else round(note.pitch_midi)
        if key in latest and (before := kept[latest[key]]).offset_s > note.onset_s:
            if note.onset_s - before.onset_s < SHORTEST_S:
                kept[latest[key]] = replace(before, offset_s=max(before.offset_s, note.offset_s))
                continue
            kept[latest[key]] = replace(before, offset_s=note.onset_s)
        if note.offset_s - note.onset_s >= SHORTEST_S:
            latest[key] = len(kept)
            kept.append(note)
    return Notes(kept)


def heard_together(notes: Iterable[Note]) -> Notes:
    """Merge several parts into one set of labels. A shared pitch lasts until both parts have left it."""
    sounding_until_s: dict[int, float] = {}
    prolonged = []
    for note in sorted(notes, key=lambda note: note.onset_s):
        key = round(note.pitch_midi)
        sounding_until_s[key] = max(note.offset_s, sounding_until_s.get(key, 0.0))
        prolonged.append(replace(note, offset_s=sounding_until_s[key]))
    return without_overlaps(prolonged)


def _wander(count: int, period: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a curve between -1 and 1 that takes a new direction every `period` values."""
    knots = rng.uniform(-1, 1, count // period + 2)
    return np.interp(np.arange(count) / period, np.arange(len(knots)), knots)


def _progression(
    beats: int, beats_per_bar: int, rng: np.random.Generator, lengths: Sequence[int] = (2, 4, 4)
) -> tuple[PlannedChord, ...]:
    """Draw chords for at least `beats` beats, mostly in one key. None crosses a bar line."""
    tonic, degree, beat = int(rng.integers(12)), 0, 0
    mode = pick(rng, (MAJOR, MAJOR, MAJOR, MINOR, _HARMONIC_MINOR, DORIAN, MIXOLYDIAN))
    chromaticism, sevenths = pick(rng, (0.0, 0.1, 0.25, 0.6)), pick(rng, (0.0, 0.15, 0.4, 0.9))
    chords: list[PlannedChord] = []
    while beat < max(beats, 1):
        if rng.random() < chromaticism / 3:
            tonic += pick(rng, (5, 7, 2, 3, 9))
        scale = [(tonic + step) % 12 for step in mode]
        size = 3 if rng.random() > sevenths else pick(rng, (4, 4, 4, 5))
        tones = [scale[(degree + 2 * index) % 7] for index in range(size)]
        if rng.random() < chromaticism:
            root = tones[0] + pick(rng, (0, 0, 0, 1, -1))
            tones = [(root + step) % 12 for step in pick(rng, _BORROWED_CHORDS)]
        rest_of_bar = beats_per_bar - beat % beats_per_bar
        length = min(rest_of_bar, pick(rng, lengths))
        chords.append(PlannedChord(beat, length, tuple(tones), tuple(sorted({*scale, *tones}))))
        beat += length
        degree = (degree + pick(rng, (3, 3, 3, 4, 1, 1, 5, 6, 2, 0))) % 7
    return tuple(chords)
