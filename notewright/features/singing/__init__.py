"""The front ends of the singing papers, and the frames and inputs that they share."""

from typing import NamedTuple

from torch import Tensor

from notewright.decoding.singing_grid import CLOCK

SPAN = 1024
"""Samples per frame as the front ends receive them. Every window is centred in the span."""
CONTEXT = 9
"""Frames on each side of the one that a patch network labels."""
MARGIN = CONTEXT + 1
"""Unlabelled frames on each side of an example: the context, and one more for the spectral difference."""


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
