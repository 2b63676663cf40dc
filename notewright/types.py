"""Notes, pitch tracks, beats and scores. Times are seconds from the start of the audio."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

Activations = dict[str, np.ndarray]
"""A model's outputs for one recording, time first. Frame-wise models include `time_s`."""

DEFAULT_VELOCITY = 100
STANDARD_HZ = 440.0


def midi_to_hz(pitch_midi: ArrayLike) -> np.ndarray:
    return 440.0 * 2.0 ** ((np.asarray(pitch_midi, dtype=np.float64) - 69) / 12)


def hz_to_midi(frequency_hz: ArrayLike) -> np.ndarray:
    return 69 + 12 * np.log2(np.asarray(frequency_hz, dtype=np.float64) / 440.0)


def along(x: ArrayLike, known_x: ArrayLike, known_y: ArrayLike) -> np.ndarray:
    """Interpolate as np.interp does, but extrapolate along the first and the last slope."""
    x, known_x, known_y = (np.asarray(each, np.float64) for each in (x, known_x, known_y))
    left = np.clip(np.searchsorted(known_x, x, "right") - 1, 0, len(known_x) - 2)
    slope = (known_y[left + 1] - known_y[left]) / (known_x[left + 1] - known_x[left])
    return known_y[left] + (x - known_x[left]) * slope


@dataclass(frozen=True, slots=True)
class Note:
    """One note as it was played or sung."""

    onset_s: float
    offset_s: float
    pitch_midi: float
    """Fractional where it is known better than a semitone."""
    velocity: int = DEFAULT_VELOCITY
    bends_semitones: tuple[float, ...] = ()
    """Distances from `round(pitch_midi)`, spread evenly from the onset to the offset."""
    part: str = ""
    """Who plays it, such as `bass`, where that is known. A note of `drums` has its General MIDI key."""
    tuning_hz: float = field(default=STANDARD_HZ, compare=False)
    """The A4 from which `pitch_midi` counts: in a recording at 415 Hz, the key 69 sounds at 415 Hz."""
    string: int | None = field(default=None, repr=False)
    """The string of a guitar or a bass that plays it, where a tab was asked for. 1 is the thinnest."""
    fret: int | None = field(default=None, repr=False)
    """Its fret on that string, counted from the capo."""


def _shifted(note: Note, semitones: float) -> Note:
    """Move a note's pitch and its bends. Rounding brings a key that was stored in Hz back whole."""
    if not semitones:
        return note
    pitch = round(note.pitch_midi + semitones, 4)
    moved = semitones + round(note.pitch_midi) - round(pitch)
    return replace(
        note, pitch_midi=pitch, bends_semitones=tuple(bend + moved for bend in note.bends_semitones)
    )


class Notes:
    """A sequence of `Note` in order of onset, whose fields can also be read as arrays."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        ordered = sorted(notes, key=lambda note: (note.onset_s, note.pitch_midi))
        self.onset_s = np.array([note.onset_s for note in ordered], dtype=np.float64)
        self.offset_s = np.array([note.offset_s for note in ordered], dtype=np.float64)
        self.pitch_midi = np.array([note.pitch_midi for note in ordered], dtype=np.float64)
        self.velocity = np.array([note.velocity for note in ordered], dtype=np.int16)
        self.part = np.array([note.part for note in ordered], dtype=object)
        self.tuning_hz = np.array([note.tuning_hz for note in ordered], dtype=np.float64)
        # A note without a place has the string 0 and the fret -1 here.
        self.string = np.array([note.string or 0 for note in ordered], dtype=np.int16)
        self.fret = np.array([-1 if note.fret is None else note.fret for note in ordered], dtype=np.int16)
        self._bends = [note.bends_semitones for note in ordered]

    @property
    def has_tuning(self) -> bool:
        """Whether any note counts from another A4 than 440 Hz."""
        return bool((self.tuning_hz != STANDARD_HZ).any())

    @property
    def sounding_midi(self) -> np.ndarray:
        """The pitches as they sound, that is as MIDI numbers at A = 440 Hz."""
        return self.pitch_midi + 12 * np.log2(self.tuning_hz / STANDARD_HZ)

    def in_tuning(self, tuning_hz: ArrayLike, keep_sound: bool = False) -> Notes:
        """Return the notes with another A4, or one each. They keep their keys, or else their sound."""
        tunings = np.broadcast_to(np.asarray(tuning_hz, np.float64), len(self))
        shifts = 12 * np.log2(self.tuning_hz / tunings) * keep_sound
        return Notes(
            replace(_shifted(note, shift), tuning_hz=hz)
            for note, shift, hz in zip(self, shifts.tolist(), tunings.tolist(), strict=True)
        )

    def __len__(self) -> int:
        return len(self._bends)

    @overload
    def __getitem__(self, index: int) -> Note: ...
    @overload
    def __getitem__(self, index: slice) -> Notes: ...
    def __getitem__(self, index: int | slice) -> Note | Notes:
        if isinstance(index, slice):
            return Notes(self[position] for position in range(len(self))[index])
        onset, offset, pitch = self.onset_s[index], self.offset_s[index], self.pitch_midi[index]
        velocity, bends = int(self.velocity[index]), self._bends[index]
        part, tuning_hz = self.part[index], float(self.tuning_hz[index])
        string, fret = int(self.string[index]), int(self.fret[index])
        place = string or None, None if fret < 0 else fret
        return Note(float(onset), float(offset), float(pitch), velocity, bends, part, tuning_hz, *place)

    def __iter__(self) -> Iterator[Note]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Notes) and list(self) == list(other)

    def __repr__(self) -> str:
        shown = [repr(note) for note in self[:5]] + ([f"... {len(self) - 5} more"] if len(self) > 5 else [])
        return f"Notes([{', '.join(shown)}])"


@dataclass(frozen=True, eq=False)
class PitchTrack:
    """One line of f0 at rising times; 0 Hz is unvoiced."""

    time_s: np.ndarray
    frequency_hz: np.ndarray
    confidence: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class MultiPitch:
    """Any number of pitches at a time: one entry per sounding pitch and instant, in order of time."""

    time_s: np.ndarray
    frequency_hz: np.ndarray
    confidence: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats at rising times. In 6/8 a beat is a dotted quarter. Music without a pulse has none."""

    time_s: np.ndarray
    place: np.ndarray
    """Each beat's place in its bar: 1 is a downbeat, and 0 is unknown."""
    signature: tuple[int, int] | None = None
    """The usual time signature, where the places do not tell it. Without one, a beat is a quarter note."""
    is_guess: bool = False
    """Whether they were found on weak evidence, and should be checked."""

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def downbeats_s(self) -> np.ndarray:
        return self.time_s[self.place == 1]


NO_BEATS = Beats(np.zeros(0), np.zeros(0, np.int64))


@dataclass(frozen=True, slots=True)
class Chord:
    """A chord symbol, and when it holds."""

    onset_s: float
    offset_s: float
    label: str
    """In Harte's syntax, such as `A:min7` or `C:maj/3`. `N` is no chord, and `X` an unknown one."""


@dataclass(frozen=True, slots=True)
class Key:
    """A key, which holds from `onset_s` until the next."""

    sharps: int
    """Of its signature. Flats are negative."""
    minor: bool = False
    onset_s: float = 0.0

    def __str__(self) -> str:
        alter, letter = divmod(self.sharps + 3 * self.minor + 1, 7)
        return f"{'FCGDAEB'[letter]}{'#' * alter}{'b' * -alter} {'minor' if self.minor else 'major'}"


@dataclass(frozen=True)
class Meter:
    """A tempo, counted in quarter notes, and where the bars fall."""

    tempo_bpm: float
    time_signature: tuple[int, int] = (4, 4)
    first_downbeat_s: float = 0.0
    beats_s: tuple[float, ...] = field(default=(), repr=False)
    """The beats' times if the tempo changes. `tempo_bpm` is then only the usual one."""
    bar_beats: tuple[int, ...] = field(default=(), repr=False)
    """The beats in each bar from the first downbeat, if not all have those of the time signature."""

    @property
    def sixteenth_s(self) -> float:
        return 15 / self.tempo_bpm

    @property
    def sixteenths_per_bar(self) -> int:
        return 16 * self.time_signature[0] // self.time_signature[1]

    @property
    def sixteenths_per_beat(self) -> int:
        """The length of a beat, which in 6/8, 9/8 and their like is a dotted value."""
        count, unit = self.time_signature
        return 16 // unit * (3 if count > 3 and count % 3 == 0 else 1)

    def time_s(self, sixteenths: ArrayLike) -> np.ndarray:
        """Return the times of positions, which are sixteenths from the first downbeat."""
        if not self.beats_s:
            return self.first_downbeat_s + np.asarray(sixteenths) * self.sixteenth_s
        positions, beats_s = self._beats
        return along(sixteenths, positions, beats_s)

    def sixteenths(self, time_s: ArrayLike) -> np.ndarray:
        """Return the positions of times, in fractional sixteenths from the first downbeat."""
        if not self.beats_s:
            return (np.asarray(time_s) - self.first_downbeat_s) / self.sixteenth_s
        positions, beats_s = self._beats
        return along(time_s, beats_s, positions)

    def bar_lines(self, beyond: int) -> np.ndarray:
        """Return the bar lines in sixteenths, from the first downbeat to the first one after `beyond`."""
        lines = np.cumsum([0, *self.bar_beats]) * self.sixteenths_per_beat
        bar = self.sixteenths_per_bar
        lines = np.append(lines, np.arange(lines[-1] + bar, max(beyond, 0) + bar + 1, bar))
        return lines[: np.searchsorted(lines, max(beyond, 0), "right") + 1]

    @cached_property
    def _beats(self) -> tuple[np.ndarray, np.ndarray]:
        """The beats' positions and times. They are kept, since a sheet looks up one bar after another."""
        counts, beats_s = np.arange(len(self.beats_s)), np.array(self.beats_s, np.float64)
        return (counts - along(self.first_downbeat_s, beats_s, counts)) * self.sixteenths_per_beat, beats_s


@dataclass(frozen=True, slots=True)
class ScoreEvent:
    """A written note or rest."""

    pitch_midi: int | None
    """None for a rest."""
    sixteenths: int


@dataclass(frozen=True)
class Score:
    """One line of notes and rests, end to end from the meter's first downbeat."""

    events: tuple[ScoreEvent, ...]
    meter: Meter

    def notes(self) -> Notes:
        """Return the notes at the times that the meter gives them."""
        lengths = np.cumsum([0, *(event.sixteenths for event in self.events)])
        times = self.meter.time_s(lengths).tolist()
        return Notes(
            Note(times[index], times[index + 1], event.pitch_midi)
            for index, event in enumerate(self.events)
            if event.pitch_midi is not None
        )


@dataclass(frozen=True, eq=False)
class Transcription:
    """The result for one recording. `f0`, `score` and `beats` are None unless a model gives them."""

    notes: Notes
    f0: PitchTrack | None = None
    score: Score | None = None
    activations: Activations = field(default_factory=dict, repr=False)
    beats: Beats | None = None
    tuning_hz: float | None = None
    """The A4 from which the pitches count, if one was given or found. If it changes, the notes' median."""
    meter: Meter | None = None
    """The bars, where a tempo or beats were given or found."""
    chords: tuple[Chord, ...] | None = None
    """The chords from start to end, where they were asked for."""
    dropped_echoes: int = 0
    """How many notes the echo filter left out."""
    keys: tuple[Key, ...] | None = None
    """The key and its lasting changes, where the audio or a file showed them. Otherwise the notes decide."""

    def __post_init__(self) -> None:
        # A model may state its tuning here or on its notes, and the other follows.
        if self.notes.has_tuning and self.tuning_hz is None:
            object.__setattr__(self, "tuning_hz", float(np.sort(self.notes.tuning_hz)[len(self.notes) // 2]))
        elif self.tuning_hz not in (None, STANDARD_HZ) and not self.notes.has_tuning:
            object.__setattr__(self, "notes", self.notes.in_tuning(self.tuning_hz or STANDARD_HZ))


@dataclass(frozen=True, eq=False)
class Labels:
    """What is known of a recording. None means not annotated, which is not the same as empty."""

    notes: Notes | None = None
    f0: PitchTrack | None = None
    multipitch: MultiPitch | None = None
    score: Score | None = None
    beats: Beats | None = None
    chords: tuple[Chord, ...] | None = None
