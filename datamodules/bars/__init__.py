"""Passages of notes, with each chord's place in its beat and bar."""

from dataclasses import astuple
from typing import Any

import numpy as np
from tqdm import tqdm

from datamodules.bars.augmentation import in_another_metre, misheard, retimed, syllables
from datamodules.bars.barred_notes import BarredNotes
from datamodules.bars.targets import chord_targets
from datamodules.base import Example, TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.derived import Derived
from datamodules.generated.metrical.beat_corpora import PlayedRecording, piece_of
from datamodules.mixture import Mixture
from notewright.errors import NotewrightError
from notewright.models.bars.features import chord_features
from notewright.models.note_reader import NoteReader
from notewright.sheets.counting import known_beats
from notewright.types import NO_BEATS

_FEWEST_NOTES, _FEWEST_BEATS = 8, 4
"""A recording with fewer is never drawn."""
_FEWEST_CHORDS = 24
"""The shortest passage that is cut."""
_SPEECH_SHARE, _MOST_SYLLABLES = 0.03, 60
"""This share of the passages is replaced by speech, from which the network learns what has no pulse."""
_SPARE_SHARE = 1.3
"""More chords are cut than are needed, since augmentation drops some."""


class BarData(TranscriptionData):
    """Trains on the labelled notes and beats of each recording, so MIDI corpora need no rendering.

    Args:
        chords: The length of an example. A shorter piece is followed by another of its corpus.
        other_metres: The share of passages that are put into another metre, where theirs allows it.
    """

    sample_rate = NoteReader.sample_rate
    label_kinds = ("beats", "score")

    def __init__(self, chords: int = 192, other_metres: float = 0.15, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if chords < _FEWEST_CHORDS:
            raise NotewrightError(f"data.chords must be at least {_FEWEST_CHORDS}, not {chords}")
        self.chords, self.other_metres = chords, other_metres

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        if title != "train":
            super().fill_cache(mixture, title, needs_labels)
            return
        for source in mixture.sources:
            recordings = tqdm(
                source.recordings, f"Reading {source.label}", delay=2, leave=False, disable=None
            )
            if not sum(_weight(_passage_of(cached)) for cached in recordings):
                raise NotewrightError(f"{source.label}: no recording has both notes and beats")

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        weights = np.array([source.weight for source in mixture.sources])
        source = mixture.sources[rng.choice(len(weights), p=weights / weights.sum())]
        pieces = [_passage_of(cached) for cached in source.recordings]
        weights = np.array([_weight(piece) for piece in pieces])
        if not weights.any():
            raise NotewrightError(f"{source.label}: no recording has both notes and beats")
        rows: list[Example] = []
        while (missing := self.chords - sum(len(row["beat"]) for row in rows)) > 0:
            piece = pieces[rng.choice(len(pieces), p=weights / weights.sum())]
            rows.append(self._chords(piece, max(missing, _FEWEST_CHORDS), rng, augment))
        joined = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
        return {name: values[: self.chords].astype(np.float32) for name, values in joined.items()}

    def _chords(self, piece: BarredNotes, count: int, rng: np.random.Generator, augment: bool) -> Example:
        spare = round(count * _SPARE_SHARE)
        if not augment:
            passage = piece.cut(spare, rng)
        elif rng.random() < _SPEECH_SHARE:
            passage = misheard(syllables(int(rng.integers(_FEWEST_CHORDS, _MOST_SYLLABLES)), rng), rng)
        else:
            passage = piece.with_some_parts(rng).cut(spare, rng)
            passage = in_another_metre(passage, rng) if rng.random() < self.other_metres else passage
            passage = misheard(retimed(passage, rng), rng)
        time_s, features, _ = chord_features(passage.notes)
        return {"features": features, **chord_targets(time_s, passage)}


def _weight(piece: BarredNotes) -> float:
    """Return how often a piece is drawn. One without beats never is, and long ones swamp nothing."""
    return len(piece.notes) ** 0.5 * (
        len(piece.notes) >= _FEWEST_NOTES and len(piece.beat_s) >= _FEWEST_BEATS
    )


_passages: dict[str, BarredNotes] = {}
"""By cache key. All of RWC's 23 hours take about 50 MB."""


def _passage_of(cached: CachedRecording) -> BarredNotes:
    if cached.key not in _passages:
        stored = Derived.of("passage", [cached], made_with=None)
        stored.store(lambda: _arrays(cached))
        notes, beat_s, place, is_compound = stored.load()
        _passages[cached.key] = BarredNotes(notes, beat_s, place, bool(is_compound))
    return _passages[cached.key]


def _arrays(cached: CachedRecording) -> list[np.ndarray]:
    """Return the fields of a recording's `BarredNotes`."""
    if isinstance(cached.recording, PlayedRecording):
        piece = piece_of(cached.recording)
        parts, beats, is_compound = [part.notes for part in piece.parts], piece.beats, piece.is_compound
    else:
        labels = cached.labels()
        notes = labels.score.notes() if labels.notes is None and labels.score else labels.notes
        if notes is None:
            raise NotewrightError(f"{cached.recording.name} has no notes to learn bars from")
        parts, beats = [notes], known_beats(labels) or NO_BEATS
        is_compound = labels.score is not None and labels.score.meter.sixteenths_per_beat % 3 == 0
    return [np.asarray(field) for field in astuple(BarredNotes.of(parts, beats, is_compound))]
