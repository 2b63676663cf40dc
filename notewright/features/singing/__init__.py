"""The front ends of the singing papers, and the frames and inputs that they share."""

from typing import NamedTuple

from torch import Tensor

from notewright.clock import FrameClock

CLOCK = FrameClock(sample_rate=16000, hop=320, first_sample=320)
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


def frames_inside(inside: Tensor) -> Tensor:
    """From a mask of the samples that belong to the recording to one of the frames centred on them."""
    return inside.unfold(-1, SPAN, CLOCK.hop)[..., SPAN // 2]
