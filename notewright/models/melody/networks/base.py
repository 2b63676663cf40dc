"""The base class of the melody model's f0 networks."""

from torch import nn

from notewright.errors import NotewrightError

# The rows of the paper's CFP maps: six octaves of 60 bins.
PAPER_ROWS = 360


class MelodyNet(nn.Module):
    """Maps scaled CFP (batch, maps, frames, rows) to logits (batch, 1 + rows, frames).

    Class 0 is unvoiced, and class j is centre frequency j of the front end.
    """

    context = 0
    """Frames on each side of the input that have no output."""
    reach: int | None = None
    """Frames to each side that can change an output. None if the network runs on separate segments."""
    frame_stride = 1
    """Shifting the input by a multiple of this many frames shifts the output alike."""


def widened(channels: int, width: float) -> int:
    return max(round(channels * width), 1)


def require_paper_rows(rows: int, name: str) -> None:
    if rows != PAPER_ROWS:
        raise NotewrightError(f"{name} needs a front end of {PAPER_ROWS} rows, not {rows}")
