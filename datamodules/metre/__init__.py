"""Passages of music on a grid of beats that may be wrong, with each beat's relation to the written ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from datamodules.bars.augmentation import in_another_metre, misheard, retimed
from datamodules.bars.barred_notes import BarredNotes
from datamodules.bars.passages import PassageData
from datamodules.base import Example
from datamodules.metre.grids import grid_targets, tracked_grid
from datamodules.mixture import Mixture
from notewright.models.metre.features import beat_features
from notewright.models.metre.settings import BeatWindows

# Of the examples that have both, this share lacks the notes, and the next the sound.
_WITHOUT_NOTES, _WITHOUT_SOUND = 0.2, 0.15
# This share of the examples is cut short, as a loop or a clip is, but to no fewer beats than the next.
_SHORT_SHARE, _FEWEST_BEATS = 0.06, 4


class MetreData(PassageData):
    """Draws one window of the network's beats. A shorter passage is padded with beats of weight 0."""

    has_sound = True

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.beats = BeatWindows().beats

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        piece = self.draw_piece(self.draw_source(mixture, rng), rng)
        passage = piece.cut_beats(int(self.beats * rng.uniform(1.1, 1.8)), rng)
        if augment:
            passage = self._varied(passage, rng)
        grid_s = tracked_grid(passage, rng)
        is_short = augment and rng.random() < _SHORT_SHARE
        count = min(
            int(rng.integers(_FEWEST_BEATS, self.beats // 2)) if is_short else self.beats, len(grid_s) - 1
        )
        edges_s = grid_s[rng.integers(len(grid_s) - count) :][: count + 1]
        rows = {"features": beat_features(edges_s, passage.notes, passage.sound)} | grid_targets(
            edges_s, passage
        )
        padded = {name: np.zeros((self.beats, *each.shape[1:]), np.float32) for name, each in rows.items()}
        for name, values in rows.items():
            padded[name][:count] = values
        return padded

    def _varied(self, passage: BarredNotes, rng: np.random.Generator) -> BarredNotes:
        passage = passage.with_some_parts(rng)
        if len(passage.notes):
            passage = in_another_metre(passage, rng) if rng.random() < self.other_metres else passage
            passage = misheard(passage, rng)
        passage, choice = retimed(passage, rng), rng.random()
        if passage.sound and choice < _WITHOUT_NOTES:
            return replace(passage, notes=passage.notes[:0])
        return replace(passage, sound=None) if choice > 1 - _WITHOUT_SOUND else passage
