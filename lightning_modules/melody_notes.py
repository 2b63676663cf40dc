"""The losses and scores of the melody's note network, which learns HCN's states on a frozen f0 network."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from lightning_modules.base import TranscriptionModule
from lightning_modules.singing import group_losses
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError
from notewright.metrics.melody import melody_scores
from notewright.metrics.notes import further_note_scores, note_scores
from notewright.models.melody.front_end.note_features import PITCH_MIDI
from notewright.models.melody.model import MelodyModel
from notewright.types import Labels, Transcription

# An f0 within this distance of the note's pitch is on pitch.
_ON_PITCH_SEMITONES = 0.5
# Beyond this distance the f0 is taken for a tracking error, and no shift is learnt from it.
_FURTHEST_SHIFT_SEMITONES = 2.0
# Each term's weight in the loss. Onsets count most, since the decoder starts a note at each.
_WEIGHTS = {"on": 3.0, "off": 1.0, "act": 1.0, "on_pitch": 0.5, "shift": 1.0, "voicing": 0.5}


def note_losses(outputs: dict[str, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Return the weighted sum of six terms, and each of them.

    `on`, `off` and `act` are HCN's B_on, B_off and B_act. `on_pitch` asks whether the f0 is at the note's
    pitch, `shift` how many semitones lie between the two, and `voicing` whether anyone sings.
    """
    groups = group_losses(outputs["states"], batch)
    # Octaves are ignored: karaoke charts may be in any, and the decoder corrects the f0's octave errors.
    shift = (batch["note_midi"] - batch["features"][..., PITCH_MIDI] + 6) % 12 - 6
    in_note, shift = ~shift.isnan(), shift.nan_to_num()
    on_pitch = (shift.abs() < _ON_PITCH_SEMITONES).float()
    misses = smooth_l1_loss(outputs["shift"], shift, reduction="none", beta=0.25)
    voiced = batch["voiced"]
    terms = {
        **{name: groups[name] for name in ("on", "off", "act")},
        "on_pitch": binary_cross_entropy_with_logits(outputs["on_pitch"], on_pitch, in_note.float()),
        "shift": (misses * in_note * (shift.abs() < _FURTHEST_SHIFT_SEMITONES)).mean(),
        "voicing": binary_cross_entropy_with_logits(
            outputs["voicing"], voiced.nan_to_num(), (~voiced.isnan()).float()
        ),
    }
    return {"loss": torch.stack([_WEIGHTS[name] * term for name, term in terms.items()]).sum(), **terms}


class MelodyNotes(TranscriptionModule[MelodyModel]):
    """Learns where the singer's notes start and end in a mix. Its checkpoint is a whole melody model.

    Args:
        pitch_model: The melody model whose f0 network is used, frozen: a bundled name or a checkpoint.
        width: The channels of the note network.
        blocks: Its dilated convolutions over time.
    """

    main_score = "onset_pitch_offset"

    def __init__(self, pitch_model: str = "melody", width: int = 96, blocks: int = 8, **kwargs: Any) -> None:
        trained = load_torch_model(pitch_model)
        if not isinstance(trained, MelodyModel):
            raise NotewrightError(f"{pitch_model}: holds a model of {trained.paper}, not of melody")
        if width < 1:
            raise NotewrightError(f"model.width must be above 0, not {width}")
        if kwargs.get("init_from") and pitch_model != "melody":
            raise NotewrightError("model.init_from brings its own f0 network: leave out model.pitch_model")
        super().__init__(trained.with_note_network(width, blocks).train(), **kwargs)

    def replaced_settings(self) -> dict[str, Any]:
        size = self.model.network_settings
        return {"width": size.note_width, "blocks": size.note_blocks}

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        return note_losses(self.model.note_outputs(batch["features"], batch["present"]), batch)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        scores = {} if labels.notes is None else note_scores(labels.notes, transcription.notes)
        if labels.f0 is not None and transcription.f0 is not None:
            scores |= melody_scores(labels.f0, transcription.f0)
        return (
            scores
            if labels.notes is None
            else scores | further_note_scores(labels.notes, transcription.notes)
        )
