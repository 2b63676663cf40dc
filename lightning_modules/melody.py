"""The losses and scores of the melody extractor.

Shao, Chen, Berg-Kirkpatrick and Dubnov, "Towards Improving Harmonic Sensitivity and Prediction Stability for
Singing Melody Extraction", ISMIR 2023. The paper's objective is

    L = L_bce + L_v + L_nv

L_bce classifies each frame's pitch. L_v penalises short bursts of voicing, and L_nv short gaps in it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import torch
from lightning.pytorch.utilities import rank_zero_info
from torch import Tensor

from lightning_modules.base import TranscriptionModule
from notewright.dsp.cfp_settings import CfpSettings
from notewright.errors import NotewrightError
from notewright.metrics.melody import FRAME_COUNTS, frame_counts, melody_scores, pooled_scores, short_runs
from notewright.models.base import PARTS
from notewright.models.melody.decoding.f0 import decode_melody
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import (
    CLOCK,
    MelodyDecoderSettings,
    MelodyFrontEndSettings,
    MelodyNetworkSettings,
)
from notewright.types import Activations, Labels, Transcription

# A label below this frequency means that the frame is unvoiced.
_LOWEST_VOICED_HZ = 0.1


@dataclass
class MelodyLossSettings:
    """The terms of L = L_bce + burst_weight * (L_v + L_nv). The defaults are the paper's.

    Args:
        form: `binary` is L_bce on the softmax. `categorical`, which is not the paper's, is -sum y ln p.
        label_smoothing: The share of a target that is spread over the other classes.
        blur_cents: The deviation of a Gaussian target around the true pitch. 0, the paper's, takes one class.
        burst_weight: 0 turns the burst losses off.
        voiced_window: M_v, the longest window of L_v in frames, with its two ends. Under 3 turns L_v off.
        unvoiced_window: M_nv, likewise. The released code has 5.
        steepness: r of the S-curve.
        pooled: One mean over both kinds of window, as in the released code.
    """

    form: Literal["binary", "categorical"] = "binary"
    label_smoothing: float = 0.02
    blur_cents: float = 0.0
    burst_weight: float = 1.0
    voiced_window: int = 30
    unvoiced_window: int = 7
    steepness: float = 5.0
    pooled: bool = False

    def __post_init__(self) -> None:
        if (
            not 0 <= self.label_smoothing < 1
            or min(self.blur_cents, self.burst_weight, self.steepness - 1) < 0
        ):
            raise NotewrightError(
                "the melody loss needs label_smoothing from 0 to below 1, a steepness of 1 or more, "
                "and no negative blur_cents or burst_weight"
            )


MelodyLoss = MelodyLossSettings  # Its name in earlier releases.


def class_targets(f0_hz: Tensor, cfp: CfpSettings, loss: MelodyLossSettings) -> Tensor:
    """Return the targets y, as (batch, classes, frames).

    Class 0 is unvoiced. In the paper a pitch has the class round(60 log2(f0 / 32)).
    """
    voiced = (f0_hz >= _LOWEST_VOICED_HZ)[:, None]
    octaves = torch.log2(f0_hz.clamp_min(_LOWEST_VOICED_HZ) / cfp.lowest_hz)
    position = (cfp.bins_per_octave * octaves).clamp(1, cfp.rows)[:, None]
    classes = torch.arange(1, cfp.rows + 1, device=f0_hz.device)[:, None]
    if loss.blur_cents:
        deviation = loss.blur_cents * cfp.bins_per_octave / 1200
        pitches = (-0.5 * ((classes - position) / deviation) ** 2).softmax(dim=1)
    else:
        pitches = (classes == position.round()).float()
    target = torch.cat([~voiced, pitches * voiced], dim=1)
    return target * (1 - loss.label_smoothing) + (1 - target) * loss.label_smoothing / cfp.rows


def binary_cross_entropy(logits: Tensor, target: Tensor) -> Tensor:
    """Return each frame's mean over the classes of -y ln p - (1 - y) ln(1 - p), where p is the softmax."""
    log_p = logits.log_softmax(dim=1)
    # Only the top class can round to p = 1. Its 1 - p is the sum of the others.
    top = logits.argmax(dim=1, keepdim=True)
    others = log_p.scatter(1, top, -1e4)
    log_not_p = torch.log1p(-others.exp()).scatter(1, top, others.logsumexp(dim=1, keepdim=True))
    return -(target * log_p + (1 - target) * log_not_p).mean(dim=1)


def burst_probabilities(active: Tensor, longest: int) -> Tensor:
    """Return the probability of a burst in every window of m = 3 to `longest` frames.

        P_m = (1 - a_1)(1 - a_m)(1 - prod_(i=2..m-1) (1 - a_i))

    (batch, frames) gives (batch, windows). For gaps, pass 1 - a.
    """
    frames = active.shape[1]
    longest = min(longest, frames)
    if longest < 3:
        return active[:, :0]
    # [b, t, i] is frame t + i, so one running product gives the interiors of all the windows that start at t.
    idle = torch.nn.functional.pad(1 - active, (0, longest - 1)).unfold(1, longest, 1)
    bursts = idle[..., :1] * idle[..., 2:] * (1 - idle[..., 1:-1].cumprod(dim=2))
    last_frames = torch.arange(frames)[:, None] + torch.arange(2, longest)
    # Indices found on the host: a mask on the device would make the host wait for their number.
    inside = (last_frames < frames).flatten().nonzero()[:, 0]
    return bursts.flatten(1)[:, inside.to(active.device, non_blocking=True)]


def s_curve(x: Tensor, steepness: float) -> Tensor:
    """Return s(x) = x^r / (x^r + (1 - x)^r). The divisor is at least 2^(1 - r), so it needs no guard."""
    rising = x**steepness
    return rising / (rising + (1 - x) ** steepness)


def burst_losses(voiced: Tensor, loss: MelodyLossSettings) -> dict[str, Tensor]:
    """Return L_v and L_nv, or their pooled mean, from the probability a_t that frame t is voiced."""
    voiced = voiced.float()
    windows = {
        "voiced_bursts": burst_probabilities(voiced, loss.voiced_window),
        "unvoiced_bursts": burst_probabilities(1 - voiced, loss.unvoiced_window),
    }
    if loss.pooled:
        windows = {"bursts": torch.cat(list(windows.values()), dim=1)}
    return {name: s_curve(each, loss.steepness).mean() for name, each in windows.items() if each.numel()}


class Melody(TranscriptionModule[MelodyModel]):
    """Learns the f0 of the voice in a mix, as one of 361 classes for each frame.

    Args:
        front_end: CFP or z-CFP.
        network: The network and its width.
        loss: The objective.
    """

    main_score = "overall_accuracy"
    replaceable = PARTS

    def __init__(
        self,
        front_end: MelodyFrontEndSettings = MelodyFrontEndSettings(),
        network: MelodyNetworkSettings = MelodyNetworkSettings(),
        loss: MelodyLossSettings = MelodyLossSettings(),
        **kwargs: Any,
    ) -> None:
        super().__init__(MelodyModel.of(front_end, network, MelodyDecoderSettings()), **kwargs)
        self.loss = loss

    def setup(self, stage: str) -> None:
        if stage == "fit" and self.model.note_network is not None:
            rank_zero_info(
                "This fit trains the f0 network. The note network is kept as it is, and reads that network's "
                "features: after a long fit, retrain it with melody-notes.yaml and --model.pitch_model."
            )

    def _adopt(self, model: Any, source: str | None) -> None:
        super()._adopt(model, source)
        if model.note_network is not None:
            model.network.requires_grad_(True)
            model.note_network.requires_grad_(False)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return L and its terms.

        The labels cover the middle of the audio, every 10 ms. NaN marks a frame whose label is unknown.
        """
        model, hop = self.model, self.model.clock.hop
        margin = (batch["audio"].shape[1] - batch["f0_hz"].shape[1] * CLOCK.hop) // 2
        f0_hz, context = batch["f0_hz"][:, :: hop // CLOCK.hop], model.network.context
        maps = model.features(
            batch["audio"], batch["inside"], margin - context * hop, f0_hz.shape[1] + 2 * context
        )
        logits = model(maps, batch.get("peaks"))
        target, known = class_targets(f0_hz.nan_to_num(), model.cfp, self.loss), ~f0_hz.isnan()
        if self.loss.form == "binary":
            frames = binary_cross_entropy(logits, target)
        else:
            frames = -(target * logits.log_softmax(dim=1)).sum(dim=1)
        classes = (frames * known).sum() / known.sum().clamp_min(1)
        bursts = burst_losses(1 - logits.softmax(dim=1)[:, 0], self.loss) if self.loss.burst_weight else {}
        return {"loss": classes + self.loss.burst_weight * sum(bursts.values()), "classes": classes, **bursts}

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        """Return VR, VFA, RPA, RCA and OA, and how often the contour has short bursts and gaps."""
        if labels.f0 is None or transcription.f0 is None:
            return {}
        time_s = transcription.f0.time_s
        # Another system's track may have another step than ours.
        minutes = (time_s[-1] - time_s[0] + CLOCK.frame_s if len(time_s) else CLOCK.frame_s) / 60
        bursts, gaps = short_runs(transcription.f0)
        return melody_scores(labels.f0, transcription.f0) | {
            "bursts_per_minute": bursts / minutes,
            "gaps_per_minute": gaps / minutes,
            **frame_counts(labels.f0),
        }

    def tuning_score(
        self, activations: Activations, labels: Labels, decoder: MelodyDecoderSettings
    ) -> float | None:
        if labels.f0 is None:
            return None
        return melody_scores(labels.f0, decode_melody(activations, decoder))[self.main_score]

    def summarise(self, rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """Return the means over recordings, and the scores of all frames pooled, which the paper reports."""
        means = super().summarise(rows)
        return {name: means[name] for name in means if name not in FRAME_COUNTS} | pooled_scores(rows)
