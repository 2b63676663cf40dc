"""FTANet (Yu et al., 2021): attention along frequency and along time, fused channel by channel."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.melody.networks.base import MelodyNet, require_paper_rows, widened

_FREQUENCY, _TIME = 2, 3


class FTANet(MelodyNet):
    frame_stride = 4

    def __init__(self, maps: int, rows: int, width: float) -> None:
        super().__init__()
        require_paper_rows(rows, "FTANet")
        thin, first, second, third = (widened(channels, width) for channels in (16, 32, 64, 128))
        self.normalise = nn.BatchNorm2d(maps)
        self.unvoiced = nn.Sequential()
        for (inputs, outputs), size in zip(pairwise((maps, thin, thin, thin, 1)), (4, 3, 6, 5), strict=True):
            self.unvoiced.extend([nn.Conv2d(inputs, outputs, (size, 1), stride=(size, 1)), nn.SELU()])
        self.blocks = nn.Sequential(
            _Block(maps, first),
            nn.MaxPool2d(2),
            _Block(first, second),
            nn.MaxPool2d(2),
            _Block(second, third),
            _Block(third, third),
            nn.Upsample(scale_factor=2),
            _Block(third, second),
            nn.Upsample(scale_factor=2),
            _Block(second, first),
            _Block(first, 1),
        )

    def forward(self, maps: Tensor) -> Tensor:
        if self.training and len(maps) < 2:
            raise NotewrightError("FTANet normalises across examples, so it needs a batch size of 2 or more")
        normalised = self.normalise(maps.mT.contiguous(memory_format=torch.channels_last))
        return torch.cat([self.unvoiced(normalised), self.blocks(normalised)], dim=2).squeeze(1)


class _Block(nn.Module):
    """Sums a 1 x 1 convolution, attention along time and attention along frequency, with learnt weights."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.normalise = nn.BatchNorm2d(inputs)
        self.branches = nn.ModuleList(
            [
                nn.Sequential(nn.Conv2d(inputs, outputs, 1), nn.ReLU()),
                _Attention(inputs, outputs, averaged_axis=_FREQUENCY),
                _Attention(inputs, outputs, averaged_axis=_TIME),
            ]
        )
        squeezed = max(outputs // 4, 4)
        self.squeeze = nn.Sequential(nn.BatchNorm1d(outputs), nn.Linear(outputs, squeezed), nn.SELU())
        self.selectors = nn.ModuleList(nn.Linear(squeezed, outputs) for _ in self.branches)

    def forward(self, hidden: Tensor) -> Tensor:
        normalised = self.normalise(hidden)
        branches = [branch(normalised) for branch in self.branches]
        squeezed = self.squeeze(sum(branch.mean(dim=(_FREQUENCY, _TIME)) for branch in branches))
        # As released, the softmax is over each branch's channels, not across the branches.
        residual, time, frequency = (
            branch * selector(squeezed).softmax(dim=1)[..., None, None]
            for branch, selector in zip(branches, self.selectors, strict=True)
        )
        return residual + time + frequency


class _Attention(nn.Module):
    """Weights its values along one axis, by a softmax of the input's mean over the other axis."""

    def __init__(self, inputs: int, outputs: int, averaged_axis: int) -> None:
        super().__init__()
        self.averaged_axis = averaged_axis
        self.weights = nn.Sequential(
            nn.Conv1d(inputs, outputs, 3, padding=1),
            nn.SELU(),
            nn.Conv1d(outputs, outputs, 3, padding=1),
            nn.SELU(),
            nn.Softmax(dim=2),
        )
        self.values = nn.Sequential(
            nn.Conv2d(inputs, outputs, 3, padding=1),
            nn.SELU(),
            nn.Conv2d(outputs, outputs, 5, padding=2),
            nn.SELU(),
        )

    def forward(self, hidden: Tensor) -> Tensor:
        weights = self.weights(hidden.mean(dim=self.averaged_axis))
        return self.values(hidden) * weights.unsqueeze(self.averaged_axis)
