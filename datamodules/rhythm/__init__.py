"""Passages of played notes, with the place in the beat at which each is written, and its hand."""

from typing import Any

import numpy as np
from torch.utils.data import default_collate
from tqdm import tqdm

from datamodules.base import Example, TranscriptionData
from datamodules.mixture import Mixture
from datamodules.rhythm.corpora import performance_of
from datamodules.rhythm.pairing import SPARE_NOTES, PairedNotes, passage_of, pieces_of
from datamodules.rhythm.performances import Performance
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.models.note_reader import NoteReader, NoteTake
from notewright.types import Labels, Note, Notes


class RhythmData(TranscriptionData):
    """Reads the corpora `asap` and `played-rhythms`, which have both the played and the written notes.

    Pieces of all corpora are drawn from one pool, so an entry's `weight` counts for each of its pieces.

    Args:
        notes: The length of an example.
    """

    sample_rate = NoteReader.sample_rate
    label_kinds = ("notes",)

    def __init__(self, notes: int = 96, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if notes < 2:
            raise NotewrightError(f"data.notes must be at least 2, not {notes}")
        self.notes = notes
        self._performances: dict[str, Performance] = {}
        self._pieces: dict[str, list[PairedNotes]] = {}

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        for source in mixture.sources:
            for cached in tqdm(source.recordings, f"Reading {title}", delay=2, leave=False, disable=None):
                if cached.key not in self._pieces and (performance := performance_of(cached.recording)):
                    self._performances[cached.key] = performance
                    self._pieces[cached.key] = list(pieces_of(performance))
            source.recordings = [cached for cached in source.recordings if self._pieces.get(cached.key)]
            if not source.recordings:
                raise NotewrightError(
                    f"{source.label}: no performances with their scores in its {title} part"
                )

    def batch(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Any:
        pool = [
            (piece, source.weight * piece.weight)
            for source in mixture.sources
            for cached in source.recordings
            for piece in self._pieces[cached.key]
            if len(piece.written) > self.notes + SPARE_NOTES
        ]
        if not pool:
            raise NotewrightError(f"no performance has more than {self.notes + SPARE_NOTES} notes")
        weights = np.array([weight for _, weight in pool])
        drawn = rng.choice(len(pool), self.batch_size, p=weights / weights.sum())
        return default_collate([passage_of(pool[index][0], self.notes, rng) for index in drawn])

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        return {name: values[0] for name, values in self.batch(mixture, rng, augment).items()}

    def takes(self, mixture: Mixture) -> Any:
        """Return whole performances, labelled with the score's notes, whose times count beats."""
        takes, silence = [], Audio.from_array(np.zeros(1, np.float32), self.sample_rate)
        for corpus, cached in mixture.items():
            played = self._performances[cached.key]
            labels = Labels(
                Notes(
                    Note(at, at + 1, key, part=played.hands.get((key, at), "")) for key, at in played.written
                )
            )
            takes.append(NoteTake(corpus, cached.recording.name, silence, labels, played.notes, played.meter))
        return takes
