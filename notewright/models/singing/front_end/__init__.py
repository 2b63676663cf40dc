"""The front ends of the singing papers, and the inputs that they share."""

from typing import NamedTuple

from torch import Tensor

from notewright.models.singing.settings import CLOCK, SPAN


class Inputs(NamedTuple):
    maps: Tensor
    """(batch, channels, rows, frames)"""
    cues: Tensor
    """(batch, cues, frames): curves that have no frequency axis. The papers' front end has none."""


def samples_for(frames: int) -> int:
    return (frames - 1) * CLOCK.hop + SPAN


def frames_inside(inside: Tensor, span: int = SPAN) -> Tensor:
    """From a mask of the recording's samples to one of its frames. None is centred on the first sample."""
    return inside.unfold(-1, span, CLOCK.hop)[..., span // 2 - 1 : span // 2 + 1].all(-1)
