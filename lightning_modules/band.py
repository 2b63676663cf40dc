"""The band model. The design is our own: a drum network, and a network for the bass and the parts."""

from statistics import fmean
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from lightning_modules.base import TranscriptionModule
from notewright.engines.loading import with_bundled_models
from notewright.metrics.parts import part_scores
from notewright.models.band.model import BandModel
from notewright.models.band.settings import BandDecoderSettings, BandFrontEndSettings, BandNetworkSettings
from notewright.transcriber import Take
from notewright.types import Activations, Labels, Transcription

# Each term's weight in the loss. Sparse targets have small means, and so need large weights.
_SHARES = {
    "hit": 10.0,
    "variant": 5.0,
    "velocity": 10.0,
    "drumming": 0.1,
    "bass": 0.4,
    "bass_onset": 2.5,
    "part": 20.0,
    "playing": 0.4,
}


class BandTranscription(TranscriptionModule[BandModel]):
    """A weighted sum of cross-entropies. Each target comes with weights, which are 0 where it is unknown.

    Args:
        network: The networks.
    """

    main_score = "parts"

    def __init__(self, network: BandNetworkSettings = BandNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(BandModel(BandFrontEndSettings(), network, BandDecoderSettings()), **kwargs)

    def activations_of(self, take: Take) -> Activations:
        return self._whole_model().activations(take.audio)

    def predict_step(self, batch: Take, batch_idx: int) -> Transcription:
        return self._whole_model().transcribe(batch.audio)

    def _whole_model(self) -> BandModel:
        """Return the model with `nmp` and `melody` at hand, which are not trained and run on the CPU."""
        return with_bundled_models(self.model, threads=torch.get_num_threads())

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        terms = {}
        for name, logits in self.model(batch["audio"], len(batch["part"])).items():
            if name == "bass":
                frames = cross_entropy(logits.flatten(0, 1), batch[name].flatten(), reduction="none")
                terms[name] = (frames * batch["bass_weight"].flatten()).mean()
            else:
                terms[name] = binary_cross_entropy_with_logits(logits, batch[name], batch[f"{name}_weight"])
        return {"loss": sum(_SHARES[name] * term for name, term in terms.items()), **terms}  # type: ignore[dict-item]

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        """`parts` is the mean F1 of the drums, the bass, the voice and the accompaniment."""
        scores = {} if labels.notes is None else part_scores(labels.notes, transcription.notes)
        main = [value for name, value in scores.items() if "_" not in name]
        return scores | {self.main_score: fmean(main)} if main else {}
