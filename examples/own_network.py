"""An own network for NMP, and one for each of the other papers.

Every network takes features (batch, bins, frames) and returns a dict of logits, each (batch, frames, ...).
"""

import torch
from torch import Tensor, nn

# How many of the CQT's bins, 36 to the octave, lie between a pitch and each of its first four harmonics.
HARMONICS = 0, 36, 57, 72
KEYS, BINS_PER_KEY = 88, 3


class Net(nn.Module):
    """For NMP: stacks the harmonics of every pitch, and reads them with three convolutions."""

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv2d(len(HARMONICS), width, (BINS_PER_KEY, 5), stride=(BINS_PER_KEY, 1), padding=(0, 2)),
            nn.BatchNorm2d(width),
            nn.ReLU(),
            nn.Conv2d(width, width, 3, padding=(12, 2), dilation=(12, 2)),
            nn.BatchNorm2d(width),
            nn.ReLU(),
            nn.Conv2d(width, 2, 3, padding=1),
        )

    def forward(self, cqt: Tensor) -> dict[str, Tensor]:
        padded = nn.functional.pad(cqt, (0, 0, 0, max(HARMONICS)))
        stacked = torch.stack([padded[:, up : up + KEYS * BINS_PER_KEY] for up in HARMONICS], dim=1)
        logits = self.layers(stacked).transpose(2, 3)
        return {"onset": logits[:, 0], "note": logits[:, 1]}


class FrameNet(nn.Module):
    """Two convolutions over time, on features of any kind. The runner fills in `bins`."""

    reach = 4
    """Frames to each side that can change an output. Chunks of a recording overlap by this much."""

    def __init__(self, bins: int, outputs: int, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.BatchNorm1d(bins),
            nn.Conv1d(bins, width, 5, padding=2),
            nn.ReLU(),
            nn.Conv1d(width, outputs, 5, padding=2),
        )

    def logits(self, features: Tensor) -> Tensor:
        return self.layers(features).transpose(1, 2)


class SingingNet(FrameNet):
    """For HCN and VOCANO: whether a note sounds, starts or ends in each frame."""

    def __init__(self, bins: int, width: int = 32) -> None:
        super().__init__(bins, 3, width)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        activation, onset, offset = self.logits(features).unbind(2)
        return {"activation": activation, "onset": onset, "offset": offset}


class PitchNet(FrameNet):
    """For the melody paper: each frame's pitch class. The runner also fills in `classes`."""

    def __init__(self, bins: int, classes: int, width: int = 64) -> None:
        super().__init__(bins, classes, width)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        return {"pitch": self.logits(features)}


class Encoder(FrameNet):
    """For the attention paper: the frames that its decoder attends to."""

    def __init__(self, bins: int, width: int = 64) -> None:
        super().__init__(bins, width, width)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        return {"encoded": self.logits(features)}
