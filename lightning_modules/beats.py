"""Beats and downbeats. The design is our own, in the manner of Böck et al., "Multi-Task Learning of Tempo and
Beat: Learning One to Improve the Other", ISMIR 2019."""

from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.base import TranscriptionModule
from notewright.metrics.beats import beat_scores
from notewright.models.beats.model import BeatModel
from notewright.models.beats.settings import BeatDecoderSettings, BeatFrontEndSettings, BeatNetworkSettings
from notewright.sheets.counting import known_beats
from notewright.types import Labels, Transcription

_LOSS_WEIGHTS = {"beat": 1.0, "downbeat": 0.6, "period": 0.04, "bar_length": 0.03, "rubato": 0.02}


class BeatTracker(TranscriptionModule[BeatModel]):
    """Trains the tracker on a weighted sum of cross-entropies, one for each of its outputs.

    The output `downbeat` is the probability that the nearest beat is a downbeat.

    Args:
        network: The size of the network.
    """

    main_score = "beat_and_downbeat"

    def __init__(self, network: BeatNetworkSettings = BeatNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(BeatModel(BeatFrontEndSettings(), network, BeatDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        terms = {}
        for name, logits in self.model(batch["audio"]).items():
            if name in ("period", "bar_length"):
                frames = -(batch[name] * logits.log_softmax(dim=2)).sum(dim=2)
            else:
                frames = binary_cross_entropy_with_logits(logits.flatten(1), batch[name], reduction="none")
            terms[name] = (frames * batch[f"{name}_weight"]).mean()
        return {"loss": sum(_LOSS_WEIGHTS[name] * term for name, term in terms.items()), **terms}  # type: ignore[dict-item]

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if (reference := known_beats(labels)) is None or transcription.beats is None:
            return {}
        scores = beat_scores(reference, transcription.beats)
        return scores | {self.main_score: sum(scores.values()) / len(scores)}
