"""The losses and scores of NMP.

Bittner et al., "A Lightweight Instrument-Agnostic Model for Polyphonic Note Transcription and Multipitch
Estimation", ICASSP 2022. The paper's objective is

    L = L_contour + L_note + L_onset

Each term is the binary cross-entropy of one map (Y_p, Y_n and Y_o), averaged over its time-pitch cells.
L_onset is class-balanced, with the weight 0.95 on onsets. The offset and level terms are ours.
"""

from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.base import TranscriptionModule
from notewright.metrics.multipitch import multipitch_accuracy
from notewright.metrics.notes import frame_accuracy, further_note_scores, note_f1, note_scores
from notewright.models.base import PARTS
from notewright.models.nmp.decoding.multipitch import pick_multipitch
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.networks.paper import PaperNmpNetwork
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings
from notewright.parts import pitched
from notewright.types import Activations, Labels, Transcription

# The weight of the offset term, which has the form of L_onset.
_OFFSET_SCALE = 2.0
# The weight of the level term. It is in dB, so hundreds of times larger than the cross-entropies.
_LEVEL_SCALE = 0.002
# The level error is averaged over at least this many cells, so that a few notes get no large gradient.
_FEWEST_LEVELS = 50


@dataclass
class NmpLossSettings:
    """The weights and form of L = L_contour + L_note + onset_scale * L_onset.

    A network that predicts offsets and levels, as `hourglass` does, gets a term for each.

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


NmpLoss = NmpLossSettings  # Its name in earlier releases.


def cell_losses(logits: Tensor, target: Tensor, smoothing: float) -> Tensor:
    """Return each cell's l = -y' ln p - (1 - y') ln(1 - p), where y' is the smoothed target."""
    smoothed = target * (1 - smoothing) + smoothing / 2
    return binary_cross_entropy_with_logits(logits.float(), smoothed, reduction="none")


def head_loss(cells: Tensor, labelled: Tensor) -> Tensor:
    """Average a map's cell losses. An example without this kind of label counts as 0."""
    return (cells.mean(dim=(1, 2)) * labelled).mean()


def onset_loss(logits: Tensor, target: Tensor, labelled: Tensor, loss: NmpLossSettings) -> Tensor:
    """Return the class-balanced cross-entropy of an onset or offset map."""
    cells = cell_losses(logits, target, loss.label_smoothing)
    if loss.onset_form == "plain":
        return head_loss(cells, labelled)
    if loss.onset_form == "per_cell":
        return head_loss(cells * (1 - loss.onset_weight + (2 * loss.onset_weight - 1) * target), labelled)
    members = torch.stack([target, 1 - target]) * labelled[:, None, None]
    onsets, others = (cells * members).sum(dim=(1, 2, 3)) / members.sum(dim=(1, 2, 3)).clamp_min(1)
    return loss.onset_weight * onsets + (1 - loss.onset_weight) * others


def level_loss(level_db: Tensor, target_db: Tensor, weights: Tensor) -> Tensor:
    """Return the mean absolute error in dB, at the onsets whose level is known."""
    return ((level_db - target_db).abs() * weights).sum() / weights.sum().clamp_min(_FEWEST_LEVELS)


class NMP(TranscriptionModule[NmpModel]):
    """Learns contour, note and onset maps from a harmonically stacked CQT.

    Args:
        front_end: The constant-Q transform.
        network: The network and its ablations.
        loss: The objective.
    """

    main_score = "onset_pitch"
    replaceable = PARTS

    def __init__(
        self,
        front_end: NmpFrontEndSettings = NmpFrontEndSettings(),
        network: NmpNetworkSettings = NmpNetworkSettings(),
        loss: NmpLossSettings = NmpLossSettings(),
        **kwargs: Any,
    ) -> None:
        super().__init__(NmpModel.of(front_end, network, NmpDecoderSettings()), **kwargs)
        self.loss = loss

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits = self.model(batch["audio"])
        terms = {"onset": onset_loss(logits["onset"], batch["onset"], batch["has_notes"], self.loss)}
        smoothing = self.loss.label_smoothing
        terms["note"] = head_loss(cell_losses(logits["note"], batch["note"], smoothing), batch["has_notes"])
        if "contour" in logits:  # Every example has a contour: without f0 labels it comes from the notes.
            terms["contour"] = cell_losses(logits["contour"], batch["contour"], smoothing).mean()
        total = terms.get("contour", 0) + terms["note"] + self.loss.onset_scale * terms["onset"]
        if "offset" in logits:
            terms["offset"] = onset_loss(logits["offset"], batch["offset"], batch["has_notes"], self.loss)
            total = total + _OFFSET_SCALE * terms["offset"]
        if "level_db" in logits:
            terms["level_db"] = level_loss(
                logits["level_db"], batch["level_db"], batch["has_level"] * batch["onset"]
            )
            total = total + _LEVEL_SCALE * terms["level_db"]
        return {"loss": total, **terms}

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        """After each update, scale the paper's filters back to unit norm, as its authors' constraint does."""
        super().optimizer_step(*args, **kwargs)
        if isinstance(self.model.network, PaperNmpNetwork):
            self.model.network.normalise_filters()

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        """Score notes and multipitch.

        The paper's Fno is `onset_pitch`, its F is `onset_pitch_offset`, and its Acc is `frame_accuracy`.
        """
        scores, maps = {}, transcription.activations
        if labels.notes is not None:
            pair = pitched(labels.notes), transcription.notes
            scores = note_scores(*pair) | {"frame_accuracy": frame_accuracy(*pair)}
        if labels.multipitch is not None and "contour" in maps:
            peaks = pick_multipitch(maps)
            scores["multipitch_accuracy"] = multipitch_accuracy(labels.multipitch, peaks, maps["time_s"])
        return scores if labels.notes is None else scores | further_note_scores(*pair)

    def tuning_score(
        self, activations: Activations, labels: Labels, decoder: NmpDecoderSettings
    ) -> float | None:
        if labels.notes is None:
            return None
        return note_f1(pitched(labels.notes), self.model.decode(activations, decoder).notes, self.main_score)
