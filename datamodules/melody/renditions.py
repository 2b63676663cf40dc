"""Note labels are scarce, so each labelled recording is heard in several keys, rooms and bands."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr

from datamodules.cache import CachedRecording
from datamodules.corpora.base import stable_hash
from datamodules.melody.labels import f0_at
from datamodules.melody.remix import Excerpt, Remixer
from datamodules.melody.tones import lone_line
from datamodules.mixture import Mixture, Source
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.models.melody.settings import CLOCK, NOTE_CLOCK
from notewright.types import Notes

# Accompaniments are short, so a solo changes its band this often.
_SOLO_PIECE_S, _RENDITION_S = 10, 60
_SHORTEST_NOTE_S = 0.04
_labeller = cache(lambda: load_transcriber("voice"))


@dataclass
class Treatment:
    """How one training corpus is used.

    Args:
        versions: How often each recording is heard. A full mix is first heard as it is, then transposed and
            equalised, and half of the time with one more instrument.
        solo: It is one voice, or has that stem, and every version puts a band under it.
        score_timed: Its times come from a score or a karaoke chart. Its onsets move to where the network
            hears them, and its offsets are not learnt.
        shift_s: Added to its notes' times.
    """

    versions: int = 1
    solo: bool = False
    score_timed: bool = False
    shift_s: float = 0.0

    def __post_init__(self) -> None:
        if self.versions < 1:
            raise NotewrightError(f"versions must be 1 or more, not {self.versions}")


@dataclass(frozen=True)
class Piece:
    cached: CachedRecording
    start: int
    end: int
    version: int

    @property
    def name(self) -> str:
        return f"{self.cached.recording.name}|{self.start}|{self.version}"


@dataclass(frozen=True)
class Rendition:
    """About a minute of training audio: pieces end to end. It depends on nothing but their names."""

    pieces: tuple[Piece, ...]
    solo: bool

    def path(self, recipe: str) -> Path:
        """Where its cues are kept. `recipe` stands for all else that they depend on."""
        pieces = [(piece.cached.key, piece.cached.stem, piece.name) for piece in self.pieces]
        return self.pieces[0].cached.folder / f"cues-{stable_hash(repr((recipe, self.solo, pieces))):x}.npy"

    def render(self, remixer: Remixer, voices: Mixture) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Samples, notes as rows (onset, offset, pitch), and each frame's voicing: NaN if not annotated."""
        heard = [_heard(piece, self.solo, remixer, voices) for piece in self.pieces]
        audio, notes, voiced = zip(*heard, strict=True)
        starts_s = np.cumsum([0, *map(len, audio)]) / NOTE_CLOCK.sample_rate
        placed = [
            rows + np.array([start_s, start_s, 0]) for rows, start_s in zip(notes, starts_s, strict=False)
        ]
        return np.concatenate(audio), np.concatenate(placed), np.concatenate(voiced)


def renditions(source: Source, treatment: Treatment) -> list[Rendition]:
    longest = (_SOLO_PIECE_S if treatment.solo else _RENDITION_S) * NOTE_CLOCK.sample_rate
    pieces = []
    for version in range(treatment.versions):
        for cached in source.recordings:
            edges = np.linspace(0, cached.length(), math.ceil(cached.length() / longest) + 1).astype(int)
            pieces += [Piece(cached, int(a), int(b), version) for a, b in pairwise(edges)]
    count = _RENDITION_S // _SOLO_PIECE_S if treatment.solo else 1
    return [Rendition(tuple(pieces[n : n + count]), treatment.solo) for n in range(0, len(pieces), count)]


def _heard(
    piece: Piece, solo: bool, remixer: Remixer, voices: Mixture
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng, rate = np.random.default_rng(stable_hash(piece.name)), NOTE_CLOCK.sample_rate
    semitones = remixer.transposition(rng) if solo or piece.version else 0.0
    speed = 2 ** (semitones / 12)
    frames = max(int((piece.end - piece.start) / speed) // NOTE_CLOCK.hop, 1)
    lead = Excerpt(piece.cached, piece.start, frames * NOTE_CLOCK.hop, semitones)
    if solo and rng.random() < remixer.settings.tones:
        audio, f0_hz, notes = lone_line(frames * NOTE_CLOCK.hop * CLOCK.sample_rate // rate, rng)
        voiced = f0_hz[:: len(f0_hz) // frames] > 0
        return soxr.resample(audio, CLOCK.sample_rate, rate), _rows(notes), voiced.astype(float)
    if solo:
        audio, is_sung = remixer.under(lead, voices, rng)
        if not is_sung:
            return audio, np.zeros((0, 3)), np.zeros(frames)
    else:
        audio = remixer.varied(lead, rng) if piece.version else piece.cached.read(lead.start, lead.length)
    rows = _rows(_notes_of(piece.cached))
    rows[:, :2] = ((rows[:, :2] - lead.start / rate) / speed).clip(0, lead.length / rate)
    rows[:, 2] += semitones
    voiced = np.full(frames, np.nan)
    if (f0 := piece.cached.labels().f0) is not None:
        voiced[:] = f0_at(f0, lead.positions(NOTE_CLOCK.hop * np.arange(frames)) / rate) > 0
    return audio, rows[rows[:, 1] - rows[:, 0] >= _SHORTEST_NOTE_S], voiced


def _notes_of(cached: CachedRecording) -> Notes:
    """Where nobody has labelled them, those that the `voice` model hears in the clean stem."""
    if (notes := cached.labels().notes) is not None:
        return notes
    samples = cached.read(stem="voice" if "voice" in cached.recording.stems else None)
    return _labeller().transcribe(Audio.from_array(samples, cached.sample_rate)).notes


def _rows(notes: Notes) -> np.ndarray:
    return np.stack([notes.onset_s, notes.offset_s, notes.pitch_midi], axis=1)
