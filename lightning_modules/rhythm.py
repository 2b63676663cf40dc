"""Where in its beat a played note is written. The design is our own."""

from typing import Any

from torch import Tensor
from torch.nn.functional import cross_entropy

from lightning_modules.base import TranscriptionModule
from notewright.models.note_reader import NoteTake
from notewright.models.rhythm.model import RhythmModel
from notewright.models.rhythm.settings import (
    RhythmDecoderSettings,
    RhythmFrontEndSettings,
    RhythmNetworkSettings,
)
from notewright.transcriber import Take
from notewright.types import Activations, Labels, Notes, Transcription

_PARTS_OF_A_BEAT = 576
"""Every division of a beat that can be written is a whole number of these."""


class NotePlacer(TranscriptionModule[RhythmModel]):
    """Learns each note's place in its beat, by cross-entropy. The true beats are given.

    The score `placed` is the F1 of pitch and written start against the score's notes.

    Args:
        network: The size of the network.
    """

    main_score = "placed"

    def __init__(self, network: RhythmNetworkSettings = RhythmNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(RhythmModel(RhythmFrontEndSettings(), network, RhythmDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits = self.model.logits(batch["features"], batch["distances"])["places"]
        known = batch["known"]
        return {"loss": cross_entropy(logits[known], batch["place"][known])}

    def activations_of(self, take: Take) -> Activations:
        if isinstance(take, NoteTake):
            return self.model.read(take.notes, take.meter)
        return super().activations_of(take)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if labels.notes is None:
            return {}
        found, written = _places(transcription.notes), _places(labels.notes)
        return {"placed": 2 * len(found & written) / (len(found) + len(written))}


def _places(notes: Notes) -> set[tuple[int, int]]:
    return {(round(note.pitch_midi), round(note.onset_s * _PARTS_OF_A_BEAT)) for note in notes}
