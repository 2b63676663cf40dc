"""The note network's training audio. Labels are scarce, so each recording comes in several versions."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import soxr

from datamodules.cache import CachedRecording
from datamodules.corpora.base import stable_hash
from datamodules.excerpt import Excerpt, speed_of
from datamodules.melody.f0_labels import f0_at
from datamodules.melody.plain_lines import plain_line
from datamodules.melody.pseudo_labels import NoteLabeller, note_rows
from datamodules.melody.remix import Remixer
from datamodules.mixture import Mixture, Source
from notewright.errors import NotewrightError
from notewright.models.melody.settings import CLOCK, NOTE_CLOCK

# The longest clip, whose features are stored as one file.
_CLIP_S = 60
# A solo gets a new accompaniment this often, because the accompaniments are short.
_SOLO_SECTION_S = 10
# A note is left out if less than this remains of it inside a section.
_SHORTEST_NOTE_S = 0.04

LabelledAudio = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Samples, notes as rows of (onset, offset, pitch), and each frame's voicing (NaN if not annotated)."""


@dataclass
class Treatment:
    """How one training corpus is augmented, and how far its labels are trusted.

    Args:
        versions: How many versions of each recording are made. The first version of a full mix is unchanged.
            The others are transposed and equalised, and half of them get one more instrument.
        solo: The recordings are of one voice, or have that stem. Every version puts a band under the voice.
        score_timed: The notes' times come from a score or a karaoke chart. Their onsets move to where the
            network finds them, and their offsets are not learnt.
        shift_s: Added to the notes' times.
    """

    versions: int = 1
    solo: bool = False
    score_timed: bool = False
    shift_s: float = 0.0

    def __post_init__(self) -> None:
        if self.versions < 1:
            raise NotewrightError(f"versions must be 1 or more, not {self.versions}")


@dataclass(frozen=True)
class Section:
    """One version of the samples from `start` to `end` of a recording."""

    cached: CachedRecording
    start: int
    end: int
    version: int

    @property
    def name(self) -> str:
        """The text that seeds this section's augmentation."""
        return f"{self.cached.recording.name}|{self.start}|{self.version}"


@dataclass(frozen=True)
class Clip:
    """Up to about a minute of training audio, made of augmented sections end to end."""

    sections: tuple[Section, ...]
    solo: bool

    def render(self, remixer: Remixer, voices: Mixture, labeller: NoteLabeller) -> LabelledAudio:
        """Mix the clip. `voices` are the recordings from which backing voices are drawn."""
        rendered = [_render(section, self.solo, remixer, voices, labeller) for section in self.sections]
        audio, notes, voiced = zip(*rendered, strict=True)
        starts_s = np.cumsum([0, *map(len, audio)]) / NOTE_CLOCK.sample_rate
        placed = [
            rows + np.array([start_s, start_s, 0]) for rows, start_s in zip(notes, starts_s, strict=False)
        ]
        return np.concatenate(audio), np.concatenate(placed), np.concatenate(voiced)


def clips_of(source: Source, treatment: Treatment) -> list[Clip]:
    """Divide every version of a corpus's recordings into clips."""
    longest = (_SOLO_SECTION_S if treatment.solo else _CLIP_S) * NOTE_CLOCK.sample_rate
    sections = []
    for version in range(treatment.versions):
        for cached in source.recordings:
            edges = np.linspace(0, cached.length(), math.ceil(cached.length() / longest) + 1).astype(int)
            sections += [Section(cached, int(a), int(b), version) for a, b in pairwise(edges)]
    count = _CLIP_S // _SOLO_SECTION_S if treatment.solo else 1
    return [Clip(tuple(sections[n : n + count]), treatment.solo) for n in range(0, len(sections), count)]


def _render(
    section: Section, solo: bool, remixer: Remixer, voices: Mixture, labeller: NoteLabeller
) -> LabelledAudio:
    rng, rate = np.random.default_rng(stable_hash(section.name)), NOTE_CLOCK.sample_rate
    semitones = remixer.transposition(rng) if solo or section.version else 0.0
    frames = max(int((section.end - section.start) / speed_of(semitones)) // NOTE_CLOCK.hop, 1)
    lead = Excerpt(section.cached, section.start, frames * NOTE_CLOCK.hop, semitones)
    if solo and rng.random() < remixer.settings.tones:
        audio, f0_hz, notes = plain_line(frames * NOTE_CLOCK.hop * CLOCK.sample_rate // rate, rng)
        voiced = f0_hz[:: len(f0_hz) // frames] > 0
        return soxr.resample(audio, CLOCK.sample_rate, rate), note_rows(notes), voiced.astype(float)
    if solo:
        audio, is_sung = remixer.accompany(lead, voices, rng)
        if not is_sung:
            return audio, np.zeros((0, 3)), np.zeros(frames)
    else:
        audio = remixer.vary(lead, rng) if section.version else lead.read()
    rows = lead.note_rows(labeller.notes(section.cached))
    rows[:, :2] = rows[:, :2].clip(0, lead.length / rate)
    voiced = np.full(frames, np.nan)
    if (f0 := section.cached.labels().f0) is not None:
        voiced[:] = f0_at(f0, lead.recording_samples(NOTE_CLOCK.hop * np.arange(frames)) / rate) > 0
    return audio, rows[rows[:, 1] - rows[:, 0] >= _SHORTEST_NOTE_S], voiced
