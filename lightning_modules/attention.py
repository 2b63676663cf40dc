"""The losses and scores of the attention model.

Nishikimi et al., "Automatic Singing Transcription Based on Encoder-Decoder Recurrent Neural Networks with a
Weakly-Supervised Attention Mechanism", ICASSP 2019. The paper's objective is

    L = L_pitch + L_value + lambda L_att
    L_att = -1/N sum_n sum_t beta_nt ln alpha_nt

The first two terms are cross-entropies of the N output symbols. L_att draws the attention alpha of note n
towards a guide beta, which peaks at the note's onset frame z_n.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import torch
from matplotlib.figure import Figure
from torch import Tensor
from torch.nn.functional import cross_entropy, one_hot

from lightning_modules.attention_pictures import attention_figure
from lightning_modules.attention_segments import SEGMENT_PREFIX, segment_rates
from lightning_modules.base import TranscriptionModule
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError
from notewright.metrics.symbols import pooled, score_error_rates
from notewright.models.attention.model import AttentionModel
from notewright.models.attention.settings import (
    AttentionDecoderSettings,
    AttentionFrontEndSettings,
    AttentionNetworkSettings,
)
from notewright.models.base import PARTS
from notewright.transcriber import Take
from notewright.types import Labels, Transcription


@dataclass
class GuideSettings:
    """The weight and the guide of the attention loss.

    Args:
        schedule: Whether lambda stays `fixed` or is `falling`.
        weight: Lambda, or its value at the start.
        slope: What a falling lambda loses with each update.
        epsilon: The guide's weight on every frame but the onset, which has 1.
    """

    schedule: Literal["falling", "fixed"] = "falling"
    weight: float = 1.0
    slope: float = 1e-4
    epsilon: float = 1e-4

    def weight_after(self, updates: int) -> float:
        """Return lambda after this many updates."""
        return self.weight if self.schedule == "fixed" else max(0.0, self.weight - self.slope * updates)


Guide = GuideSettings  # Its name in earlier releases.


def guide_weights(onset_frame: Tensor, lengths: Tensor, frames: int, epsilon: float) -> Tensor:
    """Return beta_nt: 1 at t = z_n and epsilon elsewhere, normalised over each segment's own T frames."""
    inside = torch.arange(frames, device=lengths.device) < lengths[:, None, None]
    beta = torch.where(one_hot(onset_frame, frames).bool(), 1.0, epsilon) * inside
    return beta / beta.sum(dim=2, keepdim=True)


def attention_losses(log_attention: Tensor, beta: Tensor) -> Tensor:
    """Return -sum_t beta_nt ln alpha_nt for every output step n."""
    return -(beta * log_attention.masked_fill(beta == 0, 0)).sum(dim=2)


def segment_means(per_step: Tensor, steps: Tensor) -> Tensor:
    """Average over each segment's own N steps, without its padding."""
    real = torch.arange(per_step.shape[1], device=steps.device) < steps[:, None]
    return (per_step * real).sum(dim=1) / steps


class Attention(TranscriptionModule[AttentionModel]):
    """Learns to write the pitches and note values of solo singing.

    Args:
        front_end: The tempo-normalised spectrogram.
        network: The encoder, the attention and the decoder.
        guide: The attention loss and its schedule.
    """

    main_score = "note_accuracy"
    replaceable = PARTS

    def __init__(
        self,
        front_end: AttentionFrontEndSettings = AttentionFrontEndSettings(),
        network: AttentionNetworkSettings = AttentionNetworkSettings(),
        guide: GuideSettings = GuideSettings(),
        **kwargs: Any,
    ) -> None:
        super().__init__(AttentionModel.of(front_end, network, AttentionDecoderSettings()), **kwargs)
        self.guide = guide

    def on_fit_start(self) -> None:
        """Measure the standardisation, unless a checkpoint brought its own."""
        if not self.model.bands.fitted:
            recordings = self.joined_data.statistics_recordings()
            self.model.bands.fit(
                piece
                for audio, meter in recordings
                for piece in self.model.magnitudes(audio, meter, float(meter.sixteenths(0)))
            )

    def losses(self, batch: dict[str, Any]) -> dict[str, Tensor]:
        if batch["sample_rate"] != self.model.sample_rate:
            raise NotewrightError("the checkpoint's front end is not the config's: use the config of its run")
        with full_precision(self.device):
            segments = map(self.model.stretcher, batch["audio"], batch["edges_s"])
            features, lengths = self.model.features(segments)
        outputs = self.model.network(features, lengths, batch["pitch"], batch["value"])
        terms = {
            name: segment_means(
                cross_entropy(logits.mT, batch[name], reduction="none"), batch["steps"]
            ).mean()
            for name, logits in (("pitch", outputs.pitch), ("value", outputs.value))
        }
        loss = terms["pitch"] + terms["value"]
        if not self.training:  # The falling lambda must not choose the checkpoint.
            return {"loss": loss, **terms}
        beta = guide_weights(batch["onset_frame"], lengths, features.shape[1], self.guide.epsilon)
        per_segment = segment_means(attention_losses(outputs.log_attention, beta), batch["steps"])
        terms["attention"] = (per_segment * batch["has_onsets"]).mean()
        terms["lambda"] = loss.new_tensor(self.guide.weight_after(self.global_step))
        return {"loss": loss + terms["lambda"] * terms["attention"], **terms}

    def test_step(self, batch: Take, batch_idx: int) -> None:
        """Also score by segment, as the paper does. That is too slow for validation."""
        super().test_step(batch, batch_idx)
        score, data = batch.labels.score, self.joined_data
        if score is not None and data is not None:
            rates = segment_rates(self.model, batch.audio, score.meter, data.scored_segments(score))
            self._scored[batch.corpus, batch.name] |= rates

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if labels.score is None or transcription.score is None:
            return {}
        return _with_accuracy(score_error_rates(labels.score, transcription.score))

    def summarise(self, rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """Pool the error rates over all notes of the corpus."""
        return _with_accuracy(pooled(rows)) | pooled(rows, SEGMENT_PREFIX)

    def figures(self) -> dict[str, Figure]:
        """Draw the attention on the opening bars of each corpus's first recording."""
        return {
            f"attention/{corpus}": attention_figure(self.model, take.audio, take.labels.score)
            for corpus, (take, _) in self.examples.items()
            if take.labels.score is not None
        }


def _with_accuracy(rates: dict[str, float]) -> dict[str, float]:
    return rates | {"note_accuracy": 1 - rates["ner"]} if rates else {}
