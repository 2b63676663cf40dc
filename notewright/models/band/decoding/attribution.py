"""Deciding which part plays each note that `melody` or `nmp` has found."""

from collections.abc import Collection, Iterator

import numpy as np

from notewright.models.band.decoding.frames import by_frame
from notewright.models.band.settings import (
    ACCOMPANIMENT,
    COLUMN_CLOCK,
    LOWEST_MIDI,
    PITCHED_PARTS,
    PITCHES,
    BandDecoderSettings,
)
from notewright.parts import VOICE
from notewright.types import Activations, Note, Notes

# The columns of a note table that hold the note itself. The parts' chances follow.
_FIELDS = 5
_NEIGHBOURS = 12
"""The notes on each side whose parts have a say in a note's own, so that a phrase stays in one part."""


def note_table(notes: Notes, activations: Activations) -> np.ndarray:
    """Return a row for each note: onset, offset, pitch, velocity, tuning and the chance of each part."""
    part = by_frame(activations, "part")
    if not len(part):
        return np.zeros((0, _FIELDS + len(PITCHED_PARTS)))
    centres_s = activations["time_s"] + COLUMN_CLOCK.time_s(0)
    first, end = np.searchsorted(centres_s, [notes.onset_s, notes.offset_s])
    first = np.clip(first, 0, len(part) - 1)
    pitches = np.clip(np.rint(notes.pitch_midi).astype(int) - LOWEST_MIDI, 0, PITCHES - 1)
    spans = zip(first, np.maximum(end, first + 1), pitches, strict=True)
    chances = [part[start:stop, pitch].mean(axis=0, dtype=np.float32) for start, stop, pitch in spans]
    fields = notes.onset_s, notes.offset_s, notes.pitch_midi, notes.velocity, notes.tuning_hz
    return np.column_stack([*fields, np.reshape(chances, (-1, len(PITCHED_PARTS)))])


def voice_notes(table: np.ndarray, decoder: BandDecoderSettings) -> Iterator[Note]:
    """Give the notes of `melody` that sound sung. The others are an instrument's tune."""
    sung = table[:, _FIELDS + PITCHED_PARTS.index(VOICE)] >= decoder.voice_threshold
    return (_note(row, VOICE) for row in table[sung].tolist())


def accompaniment_notes(
    table: np.ndarray, rivals: Collection[str], decoder: BandDecoderSettings
) -> list[Note]:
    """Share out the notes of `nmp` among guitar, keys and other.

    `rivals` are the voice and the bass, where they are playing. Their notes, and the false ones that their
    overtones cause, are left out. Without rivals every note is kept, so a solo is what `nmp` makes of it.
    """
    chances = table[:, [_FIELDS + PITCHED_PARTS.index(name) for name in ACCOMPANIMENT]]
    if rivals:
        kept = chances.sum(axis=1) >= decoder.accompaniment_threshold
        table, chances = table[kept], chances[kept]
    if not len(table):
        return []
    window = np.ones(2 * _NEIGHBOURS + 1)
    around = np.column_stack([np.convolve(each, window)[_NEIGHBOURS:-_NEIGHBOURS] for each in chances.T])
    scores = np.sqrt(chances) * around
    shares = np.bincount(scores.argmax(axis=1), minlength=len(ACCOMPANIMENT)) / len(scores)
    scores[:, shares < min(decoder.least_share, shares.max())] = -1
    return [
        _note(row, ACCOMPANIMENT[index])
        for row, index in zip(table.tolist(), scores.argmax(axis=1), strict=True)
    ]


def _note(row: list[float], part: str) -> Note:
    onset_s, offset_s, pitch_midi, velocity, tuning_hz = row[:_FIELDS]
    return Note(onset_s, offset_s, pitch_midi, int(velocity), part=part, tuning_hz=tuning_hz)
