"""NMP: Bittner et al., "A Lightweight Instrument-Agnostic Model for Polyphonic Note Transcription and
Multipitch Estimation", ICASSP 2022."""

from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.base import TranscriptionModule
from notewright.metrics.multipitch import multipitch_accuracy
from notewright.metrics.notes import frame_accuracy, note_f1, note_scores
from notewright.models.nmp.decoding.multipitch import pick_multipitch
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.networks.paper import PaperNmpNetwork
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings
from notewright.types import Activations, Labels, Transcription

_OFFSET_SCALE, _LEVEL_SCALE = 2.0, 0.002
_FEWEST_LEVELS = 50  # A batch with few notes must not give each of them a large gradient.


@dataclass
class NmpLoss:
    """L = L_contour + L_note + onset_scale * L_onset, and for `hourglass` an offset and a level term.

    Args:
        label_smoothing: s in y' = y (1 - s) + s / 2.
        onset_form: `per_cell` weights each cell by class, `class_mean` each class's mean, `plain` nothing.
        onset_weight: The weight of the onset class; the other class has 1 minus this.
        onset_scale: 1 in the paper.
    """

    label_smoothing: float = 0.2
    onset_form: Literal["per_cell", "plain", "class_mean"] = "per_cell"
    onset_weight: float = 0.95
    onset_scale: float = 1.0


def cell_losses(logits: Tensor, target: Tensor, smoothing: float) -> Tensor:
    """l = -y' ln p - (1 - y') ln(1 - p)."""
    smoothed = target * (1 - smoothing) + smoothing / 2
    return binary_cross_entropy_with_logits(logits.float(), smoothed, reduction="none")


def head_loss(cells: Tensor, labelled: Tensor) -> Tensor:
    """The mean over all cells, in which an example without this kind of label has weight 0."""
    return (cells.mean(dim=(1, 2)) * labelled).mean()


def onset_loss(logits: Tensor, target: Tensor, labelled: Tensor, loss: NmpLoss) -> Tensor:
    cells = cell_losses(logits, target, loss.label_smoothing)
    if loss.onset_form == "plain":
        return head_loss(cells, labelled)
    if loss.onset_form == "per_cell":
        return head_loss(cells * (1 - loss.onset_weight + (2 * loss.onset_weight - 1) * target), labelled)
    members = torch.stack([target, 1 - target]) * labelled[:, None, None]
    onsets, others = (cells * members).sum(dim=(1, 2, 3)) / members.sum(dim=(1, 2, 3)).clamp_min(1)
    return loss.onset_weight * onsets + (1 - loss.onset_weight) * others


def level_loss(level_db: Tensor, target_db: Tensor, weights: Tensor) -> Tensor:
    """The mean error in dB at the onsets whose level is known."""
    return ((level_db - target_db).abs() * weights).sum() / weights.sum().clamp_min(_FEWEST_LEVELS)


class NMP(TranscriptionModule[NmpModel]):
    """Contour, note and onset maps from a harmonically stacked CQT.

    Args:
        front_end: The constant-Q transform.
        network: The network and its ablations.
        loss: The objective.
    """

    main_score = "onset_pitch"

    def __init__(
        self,
        front_end: NmpFrontEndSettings = NmpFrontEndSettings(),
        network: NmpNetworkSettings = NmpNetworkSettings(),
        loss: NmpLoss = NmpLoss(),
        **kwargs: Any,
    ) -> None:
        super().__init__(NmpModel(front_end, network, NmpDecoderSettings()), **kwargs)
        self.loss = loss

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits = self.model(batch["audio"])
        terms = {"onset": onset_loss(logits["onset"], batch["onset"], batch["has_notes"], self.loss)}
        smoothing = self.loss.label_smoothing
        terms["note"] = head_loss(cell_losses(logits["note"], batch["note"], smoothing), batch["has_notes"])
        if "contour" in logits:  # Every example has a contour: without f0 labels it comes from the notes.
            terms["contour"] = cell_losses(logits["contour"], batch["contour"], smoothing).mean()
        total = terms.get("contour", 0) + terms["note"] + self.loss.onset_scale * terms["onset"]
        if "level_db" in logits:
            terms["offset"] = onset_loss(logits["offset"], batch["offset"], batch["has_notes"], self.loss)
            terms["level_db"] = level_loss(
                logits["level_db"], batch["level_db"], batch["has_level"] * batch["onset"]
            )
            total = total + _OFFSET_SCALE * terms["offset"] + _LEVEL_SCALE * terms["level_db"]
        return {"loss": total, **terms}

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        if isinstance(self.model.network, PaperNmpNetwork):
            self.model.network.normalise_filters()

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        """Fno is `onset_pitch`, F is `onset_pitch_offset` and Acc is `frame_accuracy`."""
        scores, maps = {}, transcription.activations
        if labels.notes is not None:
            scores = note_scores(labels.notes, transcription.notes)
            scores["frame_accuracy"] = frame_accuracy(labels.notes, transcription.notes)
        if labels.multipitch is not None and "contour" in maps:
            peaks = pick_multipitch(maps)
            scores["multipitch_accuracy"] = multipitch_accuracy(labels.multipitch, peaks, maps["time_s"])
        return scores

    def tuning_score(
        self, activations: Activations, labels: Labels, decoder: NmpDecoderSettings
    ) -> float | None:
        if labels.notes is None:
            return None
        return note_f1(labels.notes, self.model.decode(activations, decoder).notes, self.main_score)
