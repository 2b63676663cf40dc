"""A small network that labels every frame of a clip in one pass."""

import torch
from torch import Tensor, nn

# The dilations of successive blocks over time. They repeat if there are more blocks.
_DILATIONS = (1, 2, 4, 8, 16)
# The channels of the three convolutions over frequency.
_FILTERS = 32


class CompactSegmenter(nn.Module):
    """Shrinks the frequency axis with three convolutions, then applies residual dilated ones over time.

    `features` is the number of inputs per frame that have no frequency axis. `reach` is the receptive field,
    in frames to each side.
    """

    def __init__(
        self, channels: int, rows: int, features: int, outputs: int, width: int, blocks: int
    ) -> None:
        super().__init__()
        # The CFP maps have four rows per semitone, far more than segmentation needs.
        stride = 4 if rows > 128 else 2
        self.spectral = nn.Sequential(
            _unit(channels, _FILTERS, (2 * stride + 1, 3), stride),
            _unit(_FILTERS, _FILTERS, (3, 3), 2),
            _unit(_FILTERS, _FILTERS, (3, 3), 2),
        )
        self.merge = _unit(_FILTERS * -(-rows // (4 * stride)), width, (1, 1))
        # Projects the per-frame features. Checkpoints store its weights under this name.
        self.cue_merge = _unit(features, width, (1, 3)) if features else None
        dilations = [_DILATIONS[block % len(_DILATIONS)] for block in range(blocks)]
        self.temporal = nn.ModuleList(_unit(width, width, (1, 3), dilation=each) for each in dilations)
        self.head = nn.Linear(width, outputs)
        with torch.no_grad():
            self.head.weight *= 0.1
        self.reach = len(self.spectral) + sum(dilations)

    def forward(self, maps: Tensor, features: Tensor) -> Tensor:
        """Map (batch, channels, rows, frames) and (batch, features, frames) to (batch, frames, outputs)."""
        spectral = self.spectral(_channels_last(maps))
        hidden = self.merge(spectral.permute(0, 3, 2, 1).flatten(2)[:, None].permute(0, 3, 1, 2))
        if self.cue_merge is not None:
            hidden = hidden + self.cue_merge(_channels_last(features[:, :, None]))
        for block in self.temporal:
            hidden = hidden + block(hidden)
        return self.head(hidden[:, :, 0].transpose(1, 2))


def _unit(
    inputs: int, outputs: int, kernel: tuple[int, int], stride: int = 1, dilation: int = 1
) -> nn.Module:
    padding = (kernel[0] // 2, dilation * (kernel[1] // 2))
    convolution = nn.Conv2d(inputs, outputs, kernel, (stride, 1), padding, (1, dilation), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _channels_last(values: Tensor) -> Tensor:
    return values.contiguous(memory_format=torch.channels_last)
