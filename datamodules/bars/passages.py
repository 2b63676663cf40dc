"""The base of the DataModules that learn bars: it holds each recording's notes and beats in memory."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from tqdm import tqdm

from datamodules.bars.barred_notes import BarredNotes
from datamodules.bars.transcribed import completed_beats, sound_of, transcribed_notes
from datamodules.base import TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.derived import Derived
from datamodules.generated.metrical.beat_corpora import PlayedRecording, piece_of
from datamodules.mixture import Mixture, Source
from notewright.errors import NotewrightError
from notewright.models.note_reader import NoteReader
from notewright.sheets.counting import known_beats
from notewright.types import NO_BEATS

_FEWEST_NOTES, _FEWEST_BEATS = 8, 4
"""A recording with fewer is never drawn."""


class PassageData(TranscriptionData):
    """Trains on the labelled notes and beats of each recording, so MIDI corpora need no rendering.

    Args:
        other_metres: The share of passages that are put into another metre, where theirs allows it.
        transcribed: The labels of the corpora whose notes are instead transcribed from their audio, by `nmp`.
            Beats or bars that these lack are model-labelled by `beats`, where it is sure of them.
    """

    sample_rate = NoteReader.sample_rate
    label_kinds = ("beats", "score")
    has_sound: ClassVar[bool] = False
    """Whether a transcribed passage also holds features of its audio."""

    def __init__(
        self, other_metres: float = 0.15, transcribed: list[str] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.other_metres, self.transcribed = other_metres, set(transcribed or ())
        self._pieces: dict[tuple[str, str], tuple[list[BarredNotes], np.ndarray]] = {}

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        if title != "train":
            super().fill_cache(mixture, title, needs_labels)
            return
        if absent := self.transcribed - {source.label for source in mixture.sources}:
            raise NotewrightError(f"data.transcribed: data.train has no corpus with the label {min(absent)}")
        for source in mixture.sources:
            self._pieces_of(source)

    @staticmethod
    def draw_source(mixture: Mixture, rng: np.random.Generator) -> Source:
        weights = np.array([source.weight for source in mixture.sources])
        return mixture.sources[rng.choice(len(weights), p=weights / weights.sum())]

    def draw_piece(self, source: Source, rng: np.random.Generator) -> BarredNotes:
        pieces, shares = self._pieces_of(source)
        return pieces[rng.choice(len(pieces), p=shares)]

    def _pieces_of(self, source: Source) -> tuple[list[BarredNotes], np.ndarray]:
        """Return a corpus's pieces and how often each is drawn. All of RWC's 23 hours take about 50 MB."""
        key = source.label, source.recordings[0].key
        if key not in self._pieces:
            read = self._transcribed if source.label in self.transcribed else _labelled
            recordings = tqdm(
                source.recordings, f"Reading {source.label}", delay=2, leave=False, disable=None
            )
            pieces = [read(cached) for cached in recordings]
            weights = np.array([_weight(piece) for piece in pieces])
            if not weights.any():
                raise NotewrightError(f"{source.label}: no recording has both notes and beats")
            self._pieces[key] = pieces, weights / weights.sum()
        return self._pieces[key]

    def _transcribed(self, cached: CachedRecording) -> BarredNotes:
        beats, notes = completed_beats(cached), transcribed_notes(cached)
        is_compound = Derived.of("compound", [cached], None).array(lambda: np.asarray(_is_compound(cached)))
        piece = BarredNotes(np.pad(notes, ((0, 0), (0, 1))), beats.time_s, beats.place, bool(is_compound))
        return replace(piece, is_transcribed=True, sound=sound_of(cached) if self.has_sound else None)


def _weight(piece: BarredNotes) -> float:
    """Return how often a piece is drawn. One without beats never is, and long ones swamp nothing."""
    if len(piece.beat_s) < _FEWEST_BEATS:
        return 0
    if piece.sound:
        return len(piece.beat_s) ** 0.5
    return len(piece.notes) ** 0.5 * (len(piece.notes) >= _FEWEST_NOTES)


def _labelled(cached: CachedRecording) -> BarredNotes:
    stored = Derived.of("passage", [cached], made_with=None)
    stored.store(lambda: _arrays(cached))
    notes, beat_s, place, is_compound = stored.load()
    return BarredNotes(notes, beat_s, place, bool(is_compound))


def _arrays(cached: CachedRecording) -> list[np.ndarray]:
    if isinstance(cached.recording, PlayedRecording):
        played = piece_of(cached.recording)
        parts, beats = [part.notes for part in played.parts], played.beats
    else:
        labels = cached.labels()
        notes = labels.score.notes() if labels.notes is None and labels.score else labels.notes
        if notes is None:
            raise NotewrightError(
                f"{cached.recording.name} has no notes to learn from; add its corpus to data.transcribed"
            )
        parts, beats = [notes], known_beats(labels) or NO_BEATS
    piece = BarredNotes.of(parts, beats, _is_compound(cached))
    return [piece.notes, piece.beat_s, piece.place, np.asarray(piece.is_compound)]


def _is_compound(cached: CachedRecording) -> bool:
    if isinstance(cached.recording, PlayedRecording):
        return piece_of(cached.recording).is_compound
    score = cached.labels().score
    return score is not None and score.meter.sixteenths_per_beat % 3 == 0
