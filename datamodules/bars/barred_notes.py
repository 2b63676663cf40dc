"""Notes with their beats, held as arrays so that they are quick to cut and vary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from datamodules.generated.composition import pick
from notewright.models.bars.features import note_table
from notewright.models.metre.sound import Sound
from notewright.types import Beats, Notes, along

ONSET, OFFSET, PITCH, VELOCITY, PART = range(5)
"""The columns of `BarredNotes.notes`."""
# How often a single part of an ensemble is kept.
_ONE_PART_SHARE = 0.25
_PART_SHARES = 0, 0.3, 0.8, 1, 1, 1
"""How much of each part of an ensemble is kept, as a transcriber misses some instruments."""
# If fewer notes would be left, all parts are kept.
_FEWEST_NOTES = 40
# For counting chords roughly: a longer gap between onsets starts a new one.
_CHORD_GAP_S = 0.025
# A cut keeps this many beats on each side, for the targets that average over beats.
_MARGIN_BEATS = 9


@dataclass(frozen=True, eq=False)
class BarredNotes:
    """A whole piece or a part of one."""

    notes: np.ndarray
    """(notes, 5), in order of onset."""
    beat_s: np.ndarray
    place: np.ndarray
    """Each beat's place in its bar, or 0 if that is unknown."""
    is_compound: bool
    is_transcribed: bool = False
    """Whether the notes already have a transcriber's errors."""
    sound: Sound | None = None

    @classmethod
    def of(cls, parts: Sequence[Notes], beats: Beats, is_compound: bool) -> Self:
        tables = [np.column_stack([note_table(part), np.full(len(part), n)]) for n, part in enumerate(parts)]
        table = np.concatenate([np.zeros((0, 5)), *tables])
        return cls(table[np.argsort(table[:, ONSET])], beats.time_s, beats.place, is_compound)

    def with_beats_at(self, beat_s: np.ndarray) -> Self:
        """Move the beats, and the notes and the sound with them."""
        notes = self.notes.copy()
        notes[:, [ONSET, OFFSET]] = along(notes[:, [ONSET, OFFSET]], self.beat_s, beat_s)
        sound = self.sound and replace(self.sound, time_s=along(self.sound.time_s, self.beat_s, beat_s))
        return replace(self, notes=notes, beat_s=beat_s, sound=sound)

    def with_some_parts(self, rng: np.random.Generator) -> Self:
        """Keep one part of an ensemble, such as the sung line, or a random share of each part."""
        part = self.notes[:, PART].astype(np.int64)
        if not part.any():
            return self
        if rng.random() < _ONE_PART_SHARE:
            kept = part == pick(rng, np.flatnonzero(np.bincount(part)).tolist())
        else:
            kept = rng.random(len(part)) < rng.choice(_PART_SHARES, part.max() + 1)[part]
        return replace(self, notes=self.notes[kept]) if kept.sum() >= _FEWEST_NOTES else self

    def cut(self, chords: int, rng: np.random.Generator) -> Self:
        """Cut out about so many chords at random. The opening and the end are drawn more often."""
        starts = np.flatnonzero(np.diff(self.notes[:, ONSET], prepend=-np.inf) > _CHORD_GAP_S)
        spare = max(len(starts) - chords, 0)
        first = int(np.clip(rng.integers(-chords // 2, spare + chords // 2), 0, spare))
        notes = self.notes[starts[first] : starts[first + chords] if first < spare else None]
        low, high = np.searchsorted(self.beat_s, notes[[0, -1], ONSET])
        near = slice(max(low - _MARGIN_BEATS, 0), high + _MARGIN_BEATS)
        return replace(self, notes=notes, beat_s=self.beat_s[near], place=self.place[near])

    def cut_beats(self, beats: int, rng: np.random.Generator) -> Self:
        """Cut out up to so many beats at random. The opening and the end are drawn more often."""
        spare = max(len(self.beat_s) - beats, 0)
        first = int(np.clip(rng.integers(-beats // 2, spare + beats // 2), 0, spare))
        beat_s, place = self.beat_s[first : first + beats], self.place[first : first + beats]
        start_s, end_s = beat_s[0] - 0.1, beat_s[-1] + 0.1
        notes = self.notes[slice(*np.searchsorted(self.notes[:, ONSET], [start_s, end_s]))]
        sound = self.sound and self.sound.between(start_s, end_s)
        return replace(self, notes=notes, beat_s=beat_s, place=place, sound=sound)
