"""The notes of the sung melody: HCN's frame states, learnt on top of a frozen f0 network."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from lightning_modules.base import TranscriptionModule
from lightning_modules.singing import group_losses
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError
from notewright.metrics.melody import melody_scores
from notewright.metrics.notes import note_scores
from notewright.models.melody.front_end.note_features import PITCH_MIDI
from notewright.models.melody.model import MelodyModel
from notewright.types import Labels, Transcription

_ON_PITCH_SEMITONES, _FURTHEST_SHIFT_SEMITONES = 0.5, 2.0
_WEIGHTS = {"on": 3.0, "off": 1.0, "act": 1.0, "on_pitch": 0.5, "shift": 1.0, "voicing": 0.5}


def note_losses(outputs: dict[str, Tensor], batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """HCN's B_on, B_off and B_act; where the note's pitch lies from the f0; and the voicing."""
    groups = group_losses(outputs["states"], batch)
    # Karaoke charts may be in any octave, and the f0's own octave errors are for the vote to settle.
    shift = (batch["note_midi"] - batch["cues"][..., PITCH_MIDI] + 6) % 12 - 6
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
    """Where the singer's notes start and end in a mix. The result is a whole melody model.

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
        super().__init__(trained.with_note_network(width, blocks).train(), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        return note_losses(self.model.note_outputs(batch["cues"], batch["present"]), batch)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        scores = {} if labels.notes is None else note_scores(labels.notes, transcription.notes)
        if labels.f0 is not None and transcription.f0 is not None:
            scores |= melody_scores(labels.f0, transcription.f0)
        return scores
