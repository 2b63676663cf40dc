"""What the modules of HCN and VOCANO share: the loss groups, the pitch source and the scores."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, conv1d, logsigmoid, pad

from lightning_modules.base import TranscriptionModule
from notewright.dsp.precision import full_precision
from notewright.engines.loading import WEIGHTS, load_torch_model
from notewright.errors import NotewrightError
from notewright.metrics.notes import further_note_scores, note_f1
from notewright.metrics.singing import singing_scores
from notewright.models.base import PARTS
from notewright.models.singing.decoding.notes import segment
from notewright.models.singing.front_end import Inputs
from notewright.models.singing.model import SingingModel
from notewright.models.singing.networks.heads import log_odds
from notewright.models.singing.settings import SingingDecoderSettings
from notewright.types import Activations, Labels, Transcription

BUNDLED_PATCH_CNN = WEIGHTS / "parts" / "patch_cnn.pt"
# The states in each of HCN's loss terms.
_GROUPS = {
    "act": ("silence", "activation"),
    "on": ("onset",),
    "off": ("offset",),
    "tri": ("silence", "activation", "transition"),
}
# A score's onset may move by at most this many frames, under a Gaussian prior with this deviation.
_FURTHEST_MOVE, _USUAL_MOVE = 4, 2.0
# The target around a moved onset, which has the shape of the DataModule's peaked targets.
_PEAK = (1 / 3, 2 / 3, 1.0, 2 / 3, 1 / 3)


def group_losses(logits: Tensor, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return B_act, B_on, B_off and B_tri: the mean binary cross-entropy over each group of states.

    A group whose states the network does not predict is left out.

    Both entries of a softmax pair have the same cross-entropy, so O stands for (not-O, O), and X likewise.
    """
    states = {name: odds.view_as(batch["onset"]) for name, odds in log_odds(logits).items()}
    targets = {name: batch[name].float() for name in ("activation", "onset", "offset")}
    if "written_onset" in batch and "onset" in states:
        targets["onset"] = _heard_onsets(states["onset"].detach(), batch["written_onset"], targets["onset"])
    targets["silence"] = 1 - targets["activation"]
    targets["transition"] = torch.maximum(targets["onset"], targets["offset"])
    sure = batch["sure"].float() if "sure" in batch else None
    losses = {
        name: binary_cross_entropy_with_logits(odds, targets[name], None if name == "onset" else sure)
        for name, odds in states.items()
    }
    return {
        group: torch.stack([losses[name] for name in names]).mean()
        for group, names in _GROUPS.items()
        if all(name in losses for name in names)
    }


def _heard_onsets(odds: Tensor, written: Tensor, target: Tensor) -> Tensor:
    """Replace onsets that come from a score by pseudo-labels: the likeliest frame near each, as a peak."""
    with full_precision(odds.device):
        moves = torch.arange(-_FURTHEST_MOVE, _FURTHEST_MOVE + 1, device=odds.device)
        nearby = pad(logsigmoid(odds), (_FURTHEST_MOVE,) * 2, value=-torch.inf).unfold(1, len(moves), 1)
        clip, frame = written.nonzero(as_tuple=True)
        heard = torch.zeros_like(odds)
        heard[clip, frame + moves[(nearby[clip, frame] - 0.5 * (moves / _USUAL_MOVE) ** 2).argmax(1)]] = 1
        peaks = conv1d(heard[:, None], odds.new_tensor([[_PEAK]]), padding="same")[:, 0].clamp(max=1)
        return torch.where(written.any(1, keepdim=True), peaks, target)


class SingingModule(TranscriptionModule[SingingModel]):
    """Scores a singing model, and loads the Patch-CNN that may give its notes their pitches.

    Args:
        model: HCN's or VOCANO's model.
        patch_cnn: The checkpoint for `front_end.pitch: patch_cnn`. Default: the one that Notewright ships.
            Its weights are frozen and saved with the model.
    """

    main_score = "onset_pitch_offset"
    replaceable = PARTS

    def __init__(self, model: SingingModel, patch_cnn: str | None = None, **kwargs: Any) -> None:
        if model.patch_cnn is not None:
            trained = load_torch_model(patch_cnn or BUNDLED_PATCH_CNN)
            if trained.paper != model.patch_cnn.paper:
                raise NotewrightError(f"{patch_cnn}: holds a model of {trained.paper}, not a Patch-CNN")
            model.patch_cnn.load_state_dict(trained.state_dict())
        elif patch_cnn is not None:
            raise NotewrightError("model.patch_cnn is used only with model.front_end.pitch patch_cnn")
        super().__init__(model, **kwargs)

    def inputs(self, clips: dict[str, Tensor]) -> Inputs:
        """Run the front end on a batch of clips."""
        return self.model.inputs(clips["audio"], clips["inside"], clips.get("statistics"))

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if labels.notes is None:
            return {}
        scores = singing_scores(labels.notes, transcription.notes)
        if transcription.activations:  # Another system's outputs have none.
            decoder = self.model.resolved(self.model.decoder)
            scores["conflict_ratio"] = segment(transcription.activations, decoder).conflict_ratio
        return scores | further_note_scores(labels.notes, transcription.notes)

    def tuning_score(
        self, activations: Activations, labels: Labels, decoder: SingingDecoderSettings
    ) -> float | None:
        if labels.notes is None:
            return None
        return note_f1(labels.notes, self.model.decode(activations, decoder).notes, self.main_score)
