"""PianoNet: the convolutional and recurrent acoustic model of Kong et al. (2021), on CFP."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn

from notewright.models.melody.networks.base import PAPER_ROWS, MelodyNet, require_paper_rows, widened

_ROWS_LEFT = 20
# The authors passed a momentum in the place of eps, and trained with it.
_BLOCK_EPS = 0.01


class PianoNet(MelodyNet):
    context = 8

    def __init__(self, maps: int, rows: int, width: float) -> None:
        super().__init__()
        require_paper_rows(rows, "PianoNet")
        channels = [maps, *(widened(count, width) for count in (48, 64, 96, 128))]
        dense, hidden = widened(768, width), widened(256, width)
        self.blocks = nn.Sequential(*(_block(inputs, outputs) for inputs, outputs in pairwise(channels)))
        self.dense = nn.Sequential(
            nn.Linear(channels[-1] * _ROWS_LEFT, dense, bias=False),
            nn.BatchNorm1d(dense, momentum=0.01),
            nn.ReLU(),
            nn.Dropout(0.5),
        )
        self.recurrent = nn.GRU(dense, hidden, num_layers=2, batch_first=True, bidirectional=True)
        self.output = nn.Sequential(nn.Dropout(0.5), nn.Linear(2 * hidden, PAPER_ROWS + 1))
        self._initialise()

    def forward(self, maps: Tensor) -> Tensor:
        frames = self.blocks(maps.contiguous(memory_format=torch.channels_last)).transpose(1, 2).flatten(2)
        dense = self.dense(frames.flatten(0, 1)).unflatten(0, frames.shape[:2])
        return self.output(self.recurrent(dense)[0]).mT

    def _initialise(self) -> None:
        for module in self.modules():
            if isinstance(module, nn.Conv2d | nn.Linear):
                nn.init.xavier_uniform_(module.weight)
                if module.bias is not None:
                    nn.init.zeros_(module.bias)
        for name, parameter in self.recurrent.named_parameters():
            if name.endswith("_reverse"):  # The released code leaves that direction at PyTorch's defaults.
                continue
            if name.startswith("bias"):
                nn.init.zeros_(parameter)
                continue
            bound = math.sqrt(3 / parameter.shape[1])
            nn.init.uniform_(parameter, -bound, bound)
            if name.startswith("weight_hh"):
                nn.init.orthogonal_(parameter.data.chunk(3)[2])


def _block(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (3, 5), padding=(0, 1), bias=False),
        nn.BatchNorm2d(outputs, eps=_BLOCK_EPS),
        nn.ReLU(),
        nn.Conv2d(outputs, outputs, 3, padding=(0, 1), bias=False),
        nn.BatchNorm2d(outputs, eps=_BLOCK_EPS),
        nn.ReLU(),
        nn.AvgPool2d((1, 2)),
        nn.Dropout(0.2),
    )
