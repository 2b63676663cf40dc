"""Where in its beat a played note is written, and for which hand. The design is our own."""

from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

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

    The score `placed` is the F1 of pitch and written start against the score's notes. With a network for
    the hands, `hands` is the share of those notes that are also on the score's staff.

    Args:
        network: The size of the network.
    """

    main_score = "placed"

    def __init__(self, network: RhythmNetworkSettings = RhythmNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(RhythmModel(RhythmFrontEndSettings(), network, RhythmDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits = self.model.logits(batch["features"], batch["distances"])["places"]
        known = batch["known"]
        places = cross_entropy(logits[known], batch["place"][known])
        if not self.model.layout.has_hands:
            return {"loss": places}
        logits, known = self.model.hands(batch["hand_features"])["left"], batch["left"].isfinite()
        hands = binary_cross_entropy_with_logits(logits[known], batch["left"][known], reduction="sum")
        hands = hands / known.sum().clamp(min=1)
        return {"loss": places + hands, "places": places, "hands": hands}

    def activations_of(self, take: Take) -> Activations:
        if isinstance(take, NoteTake):
            return self.model.read(take.notes, take.meter)
        return super().activations_of(take)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if labels.notes is None:
            return {}
        found, written = _places(transcription.notes), _places(labels.notes)
        placed = found.keys() & written.keys()
        hands = [found[place] == written[place] for place in placed if found[place] and written[place]]
        scores = {"placed": 2 * len(placed) / (len(found) + len(written))}
        return scores | ({"hands": sum(hands) / len(hands)} if hands else {})


def _places(notes: Notes) -> dict[tuple[int, int], str]:
    """Return the hand of each pitch and written start."""
    return {(round(note.pitch_midi), round(note.onset_s * _PARTS_OF_A_BEAT)): note.part for note in notes}
