"""Passages of notes, with each chord's place in its beat and bar."""

from typing import Any

import numpy as np

from datamodules.bars.augmentation import in_another_metre, misheard, retimed, syllables
from datamodules.bars.barred_notes import BarredNotes
from datamodules.bars.passages import PassageData
from datamodules.bars.targets import chord_targets
from datamodules.base import Example
from datamodules.mixture import Mixture
from notewright.errors import NotewrightError
from notewright.models.bars.features import chord_features

_FEWEST_CHORDS = 24
"""The shortest passage that is cut."""
_SPEECH_SHARE, _MOST_SYLLABLES = 0.03, 60
"""This share of the passages is replaced by speech, from which the network learns what has no pulse."""
_SPARE_SHARE = 1.3
"""More chords are cut than are needed, since augmentation drops some."""


class BarData(PassageData):
    """Draws passages of chords.

    Args:
        chords: The length of an example. A shorter piece is followed by another of its corpus.
    """

    def __init__(self, chords: int = 192, other_metres: float = 0.15, **kwargs: Any) -> None:
        super().__init__(other_metres, **kwargs)
        if chords < _FEWEST_CHORDS:
            raise NotewrightError(f"data.chords must be at least {_FEWEST_CHORDS}, not {chords}")
        self.chords = chords

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        source = self.draw_source(mixture, rng)
        rows: list[Example] = []
        while (missing := self.chords - sum(len(row["beat"]) for row in rows)) > 0:
            piece = self.draw_piece(source, rng)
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
        time_s, features = chord_features(passage.notes)
        return {"features": features, **chord_targets(time_s, passage)}
