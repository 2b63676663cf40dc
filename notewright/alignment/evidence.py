"""What a model finds in a recording, in the compact form that aligning reads."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Progress, joined
from notewright.models.nmp.settings import CLOCK, LOWEST_MIDI, PITCHES
from notewright.models.nmp.transcriber import NmpTranscriber
from notewright.parts import pitched
from notewright.transcriber import Transcriber
from notewright.types import Activations, Notes, along

FRAME_S = CLOCK.frame_s
FULL_SCALE = 255
"""The byte that stands for a probability of 1."""
# No more than this is taken for the floor of a map, however many notes sound.
_HIGHEST_FLOOR = 0.3


@dataclass(frozen=True, eq=False)
class Evidence:
    """Onset and note maps as bytes (frames, keys), which is 55 MB an hour, and the model's own notes."""

    time_s: np.ndarray
    onset: np.ndarray
    note: np.ndarray
    transcribed: Notes

    def frames_at(self, time_s: np.ndarray) -> np.ndarray:
        """Return times as fractional frames."""
        return along(time_s, self.time_s, np.arange(len(self.time_s), dtype=np.float64))

    def times_of(self, frames: np.ndarray) -> np.ndarray:
        return along(frames, np.arange(len(self.time_s), dtype=np.float64), self.time_s)


def gather_evidence(audio: Audio, model: Transcriber, progress: Progress | None = None) -> Evidence:
    """Run a model over a recording once. One that has no such maps has them drawn from its notes."""
    if not isinstance(model, NmpTranscriber):
        return _drawn(model.transcribe_leanly(audio, None, progress).notes, audio.measured_duration_s())
    kept: list[Activations] = []

    def pieces() -> Iterator[Activations]:
        for piece in model.pieces(audio, progress):
            kept.append(
                {name: _as_bytes(_above_floor(piece[name])) for name in ("onset", "note")}
                | {"time_s": piece["time_s"]}
            )
            yield piece

    transcribed = model.decode_pieces(pieces()).notes
    # Each piece is let go as it is joined, so that the maps are not held twice.
    kept.reverse()
    maps = joined(kept.pop() for _ in range(len(kept)))
    return Evidence(maps["time_s"], maps["onset"], maps["note"], transcribed)


def _drawn(notes: Notes, duration_s: float) -> Evidence:
    notes = pitched(notes)
    frames = int(CLOCK.nearest_frame(max(duration_s, notes.offset_s.max(initial=0)))) + 2
    onset, note = np.zeros((2, frames, PITCHES), np.uint8)
    starts, ends = CLOCK.nearest_frame(notes.onset_s), CLOCK.nearest_frame(notes.offset_s)
    for start, end, pitch_midi in zip(starts, ends, notes.pitch_midi, strict=True):
        nearness = _as_bytes(1 - np.abs(LOWEST_MIDI + np.arange(PITCHES) - pitch_midi).clip(max=1) ** 2)
        onset[start] = np.maximum(onset[start], nearness)
        note[start:end] = np.maximum(note[start:end], nearness)
    return Evidence(CLOCK.time_s(np.arange(frames)), onset, note, notes)


def _above_floor(probability: np.ndarray) -> np.ndarray:
    """Rescale a map so that its usual value is 0. A network trained with label smoothing never gives 0."""
    floor = min(float(np.median(probability[::7])), _HIGHEST_FLOOR) if len(probability) else 0.0
    return ((probability - floor) / (1 - floor)).clip(min=0)


def _as_bytes(probability: np.ndarray) -> np.ndarray:
    return (probability * FULL_SCALE + 0.5).astype(np.uint8)


def probabilities(stored: np.ndarray, first: int, last: int, keys: np.ndarray | slice) -> np.ndarray:
    """Return some keys of a stored map from frame `first` up to `last`. Outside the recording they are 0."""
    inside = stored[max(first, 0) : max(last, 0), keys]
    values = np.zeros((last - first, inside.shape[1]), np.float32)
    before = min(max(-first, 0), len(values))
    values[before : before + len(inside)] = inside
    return values / FULL_SCALE


def keys_of(notes: Notes, semitones: int = 0) -> np.ndarray:
    """Return each note's column in the maps after a transposition. Beyond them it is moved by octaves."""
    keys = np.rint(notes.pitch_midi).astype(np.int64) + semitones - LOWEST_MIDI
    return np.where(keys < 0, keys % 12, np.where(keys < PITCHES, keys, PITCHES - 12 + (keys - PITCHES) % 12))
