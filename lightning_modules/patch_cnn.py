"""The loss and scores of Patch-CNN.

Su, "Vocal Melody Extraction Using Patch-Based CNN", ICASSP 2018. The loss is the cross-entropy of two
classes, melody or not, over patches around the peaks of a salience map.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from lightning_modules.base import TranscriptionModule
from notewright.metrics.melody import melody_scores
from notewright.models.patch_cnn.model import PatchCnnModel
from notewright.types import Labels, Transcription

# A peak this close to the labelled f0 is melody. It is the tolerance of the melody scores.
_TOLERANCE_OCTAVES = 50 / 1200


class PatchCNN(TranscriptionModule[PatchCnnModel]):
    """Classifies the peaks of the salience map: a peak within 50 cents of the sung f0 is melody.

    Args:
        negative_share: The share of the other peaks that is trained on.
    """

    main_score = "overall_accuracy"

    def __init__(self, negative_share: float = 0.1, **kwargs: Any) -> None:
        super().__init__(PatchCnnModel(), **kwargs)
        self.negative_share = negative_share

    def labelled_patches(self, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Return the patches of all melody peaks and of a share of the others, with their classes."""
        is_peak, patches = self.model.candidates(batch["audio"], batch["inside"])
        is_melody = torch.log2(batch["f0_hz"][..., None] / self.model.rows_hz).abs() <= _TOLERANCE_OCTAVES
        # Validation always draws the same negatives, so that its losses compare.
        generator = None if self.training else torch.Generator().manual_seed(0)
        drawn = torch.rand(is_peak.shape, generator=generator).to(is_peak.device) < self.negative_share
        kept = is_peak & (is_melody | drawn)
        return patches[kept], is_melody[kept].long()

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        patches, classes = self.labelled_patches(batch)
        # A batch of digital silence has no peaks.
        total = cross_entropy(self.model(patches).float(), classes, reduction="sum")
        return {"loss": total / max(len(classes), 1)}

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if labels.f0 is None or transcription.f0 is None:
            return {}
        return melody_scores(labels.f0, transcription.f0)
