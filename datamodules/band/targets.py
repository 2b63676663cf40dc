"""The band model's targets, each with weights that are 0 where it is unknown."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from datamodules.excerpt import Excerpt
from datamodules.generated.rendered.drums import Hit
from notewright.clock import FrameClock
from notewright.models.band.settings import (
    BASS_CLOCK,
    BASS_PITCHES,
    CLOCK,
    COLUMN_CLOCK,
    LOWEST_MIDI,
    PITCHED_PARTS,
    PITCHES,
    VARIANT_KEYS,
)
from notewright.parts import BASS, DRUMS, HIT_S, KIT, OTHER, PARTS, VOICE
from notewright.types import Notes, hz_to_midi

_ONSET_WEIGHT = 2.0
"""Frames at an onset count this much more than the many without one."""
_PLAYING_REACH_S = 1.0
"""A part counts as playing this long before and after each of its notes."""


class Heard(NamedTuple):
    """The notes in an excerpt, at its own times and pitches."""

    rows: np.ndarray
    """Onset, offset, MIDI pitch and velocity."""
    parts: np.ndarray

    @classmethod
    def of(cls, excerpt: Excerpt, notes: Notes, part: str | None = None) -> "Heard":
        """With `part`, all the notes are that part's. Names that the model lacks count as `other`."""
        rows = np.column_stack([excerpt.note_rows(notes), notes.velocity])
        inside = (rows[:, 1] > 0) & (rows[:, 0] < excerpt.length / excerpt.cached.sample_rate)
        parts = np.array([part or (name if name in PARTS else OTHER) for name in notes.part[inside]], object)
        rows = rows[inside]
        rows[parts == DRUMS, 2] = notes.pitch_midi[inside][parts == DRUMS]
        return cls(rows, parts)

    @classmethod
    def sung(cls, excerpt: Excerpt) -> "Heard":
        """The voice of a recording whose labels are the singer's. Each frame of an f0 track is one note."""
        labels = excerpt.cached.labels()
        if excerpt.cached.stem == "accompaniment":
            return NOTHING
        if labels.f0 is None:
            return cls.of(excerpt, labels.notes or Notes(), VOICE)
        time_s, duration_s = excerpt.time_s(labels.f0.time_s), excerpt.length / excerpt.cached.sample_rate
        voiced = (labels.f0.frequency_hz > 0) & (time_s > 0) & (time_s < duration_s)
        time_s, pitch = time_s[voiced], hz_to_midi(labels.f0.frequency_hz[voiced]) + excerpt.semitones
        rows = np.column_stack([time_s - 0.015, time_s + 0.015, pitch, 0 * pitch])
        return cls(rows, np.full(len(rows), VOICE, object))

    def with_drums(self, hits: Sequence[Hit]) -> "Heard":
        """Return the same notes with these hits in place of the drums."""
        rows = np.reshape([(t, t + HIT_S, key, level) for t, key, level in hits if t > -HIT_S], (-1, 4))
        pitched = Heard(self.rows[self.parts != DRUMS], self.parts[self.parts != DRUMS])
        return pitched.joined(Heard(rows, np.full(len(rows), DRUMS, object)))

    def joined(self, other: "Heard") -> "Heard":
        return Heard(np.vstack([self.rows, other.rows]), np.append(self.parts, other.parts))


NOTHING = Heard(np.zeros((0, 4)), np.zeros(0, object))


def make_targets(heard: Heard, known: Collection[str], length: int) -> dict[str, np.ndarray]:
    """Return the targets for `length` samples. Parts that are not `known` may or may not be playing."""
    columns = length // COLUMN_CLOCK.hop
    by_part = [heard.rows[heard.parts == name] for name in PITCHED_PARTS]
    is_known = np.array([name in known for name in PITCHED_PARTS], np.float32)
    return {
        **drum_targets(heard, length, DRUMS in known),
        **_bass_targets(heard.rows[heard.parts == BASS], length // BASS_CLOCK.hop, BASS in known),
        "part": np.stack([piano_roll(rows, COLUMN_CLOCK, columns) for rows in by_part], axis=2),
        "part_weight": is_known[None, None],
        "playing": np.stack([_playing(rows, COLUMN_CLOCK, columns) for rows in by_part], axis=1),
        "playing_weight": is_known[None],
    }


def piano_roll(rows: np.ndarray, clock: FrameClock, frames: int) -> np.ndarray:
    """Mark (frames, pitches) wherever a note sounds. Even the shortest note has one frame."""
    roll = np.zeros((frames, PITCHES), np.float32)
    first, end = np.ceil(clock.position(rows[:, :2])).astype(int).T
    pitches = np.rint(rows[:, 2]).astype(int) - LOWEST_MIDI
    for start, stop, pitch in zip(first.tolist(), end.tolist(), pitches.tolist(), strict=True):
        if 0 <= pitch < PITCHES:
            roll[max(start, 0) : max(stop, start + 1, 0), pitch] = 1
    return roll


def drum_targets(heard: Heard, length: int, is_known: bool = True) -> dict[str, np.ndarray]:
    """Return the drum network's share of `make_targets`."""
    rows, frames = heard.rows[heard.parts == DRUMS], length // CLOCK.hop
    hit, variant, velocity = np.zeros((3, frames, len(KIT)), np.float32)
    rows = rows[np.argsort(rows[:, 3], kind="stable")]  # Of two hits in one frame, the louder is kept.
    for drum, keys in enumerate(KIT.values()):
        own = rows[np.isin(rows[:, 2], keys)]
        if len(own):
            nearness = _nearness(own[:, 0], CLOCK, frames, 2.0)
            hit[:, drum], nearest = nearness.max(axis=1), len(own) - 1 - nearness[:, ::-1].argmax(axis=1)
            variant[:, drum], velocity[:, drum] = (
                np.isin(own[nearest, 2], VARIANT_KEYS),
                own[nearest, 3] / 127,
            )
    in_kit = rows[np.isin(rows[:, 2], sum(KIT.values(), ()))]
    known = np.float32(is_known)
    return {
        "hit": hit,
        "hit_weight": (1 + _ONSET_WEIGHT * hit) * known,
        "variant": variant,
        "variant_weight": hit * known,
        "velocity": velocity,
        "velocity_weight": hit * known,
        "drumming": _playing(in_kit, CLOCK, frames)[:, None],
        "drumming_weight": np.full((1, 1), known),
    }


def _bass_targets(rows: np.ndarray, frames: int, is_known: bool) -> dict[str, np.ndarray]:
    pitch, weight = np.full(frames, BASS_PITCHES), np.full(frames, is_known, np.float32)
    first, end = np.maximum(np.ceil(BASS_CLOCK.position(rows[:, :2])), 0).astype(int).T
    for start, stop, key in zip(first, end, np.rint(rows[:, 2]).astype(int) - LOWEST_MIDI, strict=True):
        if 0 <= key < BASS_PITCHES:
            pitch[start:stop] = key
        else:
            weight[start:stop] = 0
    onset = _nearness(rows[:, 0], BASS_CLOCK, frames, 1.5).max(axis=1, initial=0)
    return {
        "bass": pitch,
        "bass_weight": weight,
        "bass_onset": onset,
        "bass_onset_weight": (1 + _ONSET_WEIGHT * onset) * weight,
    }


def _nearness(onsets_s: np.ndarray, clock: FrameClock, frames: int, reach: float) -> np.ndarray:
    """Return (frames, onsets): 1 in an onset's own frame, falling to 0 at `reach` frames from it."""
    distance = np.abs(np.arange(frames)[:, None] - clock.position(onsets_s))
    return np.clip((reach - distance) / (reach - 0.5), 0, 1).astype(np.float32)


def _playing(rows: np.ndarray, clock: FrameClock, frames: int) -> np.ndarray:
    time_s = clock.time_s(np.arange(frames))[:, None]
    near = (time_s > rows[:, 0] - _PLAYING_REACH_S) & (time_s < rows[:, 1] + _PLAYING_REACH_S)
    return near.any(axis=1).astype(np.float32)
