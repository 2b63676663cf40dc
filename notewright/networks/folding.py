"""A convolution with few channels, computed as one with many.

CPU kernels fill their vector registers along channels, so thin layers leave most of each register idle.
In channels-last memory, moving neighbouring frequency bins into the channel axis costs nothing, and the
kernel becomes a banded matrix over those bins.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional


def folded_conv2d(x: Tensor, weight: Tensor, bias: Tensor | None, layer: nn.Conv2d, fold: int) -> Tensor:
    """`layer`'s convolution over (time, frequency) with these weights, `fold` output bins at a time."""
    outputs, _, _, taps = weight.shape
    stride, (time_padding, padding) = layer.stride[1], map(int, layer.padding)
    span = fold * stride
    reach = max(-(-padding // span), (span - stride + taps - 1 - padding) // span)
    width = (2 * reach + 1) * span
    starts = (reach * span - padding + stride * position for position in range(fold))
    banded = torch.stack([functional.pad(weight, (start, width - taps - start)) for start in starts])
    # (fold, out, in, time, block, span) to (fold * out, span * in, time, block)
    kernel = banded.unflatten(-1, (-1, span)).permute(0, 1, 5, 2, 3, 4).flatten(2, 3).flatten(0, 1)
    bias = None if bias is None else bias.repeat(fold)
    folded = functional.conv2d(regroup(x, span * x.shape[1]), kernel, bias, padding=(time_padding, reach))
    return regroup(folded, outputs)


def regroup(x: Tensor, channels: int) -> Tensor:
    """The same channels-last memory, with each frame's values cut into `channels` at a time."""
    return x.permute(0, 2, 3, 1).reshape(x.shape[0], x.shape[2], -1, channels).permute(0, 3, 1, 2)


class FoldedConv2d(nn.Conv2d):
    """An ordinary Conv2d, parameters and all, that folds when it runs on a CPU and `fold` is set."""

    fold: int | None = None

    def forward(self, x: Tensor) -> Tensor:
        if self.fold is None or x.device.type != "cpu":
            return super().forward(x)
        return folded_conv2d(x, self.weight, self.bias, self, self.fold)
