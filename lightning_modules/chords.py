"""Chords. A label is split into a triad, a seventh and a bass note, in the manner of Jiang et al.,
"Large-Vocabulary Chord Transcription via Chord Structure Decomposition", ISMIR 2019."""

from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from lightning_modules.base import TranscriptionModule
from notewright.metrics.chords import chord_scores
from notewright.models.chords.model import ChordModel
from notewright.models.chords.settings import (
    TRIADS,
    ChordDecoderSettings,
    ChordFrontEndSettings,
    ChordNetworkSettings,
)
from notewright.types import Labels, Transcription

# Each term's weight in the loss.
_SHARES = {"triad": 1.0, "seventh": 0.4, "bass": 0.3, "note": 4.0}
# Label smoothing, since a chord often has more than one fair name.
_SMOOTHING = 0.03


class ChordRecogniser(TranscriptionModule[ChordModel]):
    """A weighted sum of cross-entropies. The notes are a side task, which teaches the first layers quickly.

    Args:
        network: The network.
    """

    main_score = "chord_majmin"

    def __init__(self, network: ChordNetworkSettings = ChordNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(ChordModel(ChordFrontEndSettings(), network, ChordDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits = self.model(batch["audio"])
        # The seventh is judged on the true root. A target of -1 is unknown, and is passed over.
        roots = (batch["triad"] // len(TRIADS)).clamp(0, 11)
        logits["seventh"] = logits["seventh"].take_along_dim(roots[..., None, None], dim=2)[:, :, 0]
        terms = {
            name: cross_entropy(
                logits[name].flatten(0, 1),
                batch[name].flatten(),
                ignore_index=-1,
                reduction="none",
                label_smoothing=_SMOOTHING,
            ).mean()
            for name in ("triad", "seventh", "bass")
        }
        terms["note"] = binary_cross_entropy_with_logits(logits["note"], batch["note"], batch["note_weight"])
        return {"loss": sum(_SHARES[name] * term for name, term in terms.items()), **terms}  # type: ignore[dict-item]

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        return chord_scores(labels.chords or (), transcription.chords or ())
