"""The front ends of HCN and VOCANO, and the form of their output."""

from typing import NamedTuple

from torch import Tensor

from notewright.models.singing.settings import CLOCK, SPAN


class Inputs(NamedTuple):
    """The input of a singing network."""

    maps: Tensor
    """(batch, channels, rows, frames)"""
    features: Tensor
    """(batch, features, frames): values that have no frequency axis. The papers' front end has none."""


def samples_for(frames: int) -> int:
    """Return how many samples a front end needs to make this many frames."""
    return (frames - 1) * CLOCK.hop + SPAN


def frames_inside(inside: Tensor, span: int = SPAN) -> Tensor:
    """Turn a mask of the samples that lie in the recording into a mask of the frames that do.

    As in the papers' code, a frame centred on the very first sample counts as outside.
    """
    return inside.unfold(-1, span, CLOCK.hop)[..., span // 2 - 1 : span // 2 + 1].all(-1)
