"""VOCANO's networks: the paper's ResNet-18 and PyramidNet, and our ensemble of compact networks."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.singing.networks.compact import CompactSegmenter
from notewright.models.singing.networks.resnets import (
    RESNET_WIDTHS,
    assembled,
    initialise_he,
    pooling_head,
    projection,
    resnet_stages,
    stem,
    two_convolutions,
)

# The channels of PyramidNet's first convolution.
_PYRAMID_STEM = 16


def vocano_resnet(channels: int, outputs: int) -> nn.Sequential:
    """Build a pre-activation ResNet-18 that maps a patch (batch, channels, rows, 19) to logits."""
    stages = resnet_stages(_PreActivationBlock)
    return _vocano_network(stem(channels, RESNET_WIDTHS[0]), stages, RESNET_WIDTHS[-1], outputs)


def pyramidnet(channels: int, outputs: int, depth: int = 110, widening: int = 270) -> nn.Sequential:
    """Build a PyramidNet with ShakeDrop, whose blocks each add an equal share of `widening` channels."""
    per_stage = (depth - 2) // 6
    count = 3 * per_stage
    widths = [_PYRAMID_STEM + math.ceil(widening * block / count) for block in range(count + 1)]
    # Stage 2 starts without padding in time, so that its branch matches the pooled shortcut.
    entries = {per_stage: (2, (1, 0)), 2 * per_stage: (2, (1, 1))}
    blocks = [
        PyramidBlock(widths[index], widths[index + 1], *entries.get(index, (1, (1, 1))), 0.5 * index / count)
        for index in range(count)
    ]
    stages = [nn.Sequential(*blocks[first : first + per_stage]) for first in range(0, count, per_stage)]
    return _vocano_network(stem(channels, _PYRAMID_STEM), stages, widths[-1], outputs)


def _vocano_network(first: nn.Module, stages: list[nn.Sequential], width: int, outputs: int) -> nn.Sequential:
    head = pooling_head(width, outputs, nn.BatchNorm2d(width), nn.ReLU())
    nn.init.zeros_(head[-1].get_parameter("bias"))
    network = assembled(first, stages, head)
    initialise_he(network)
    return network


class ShakeDrop(nn.Module):
    """Perturbs a residual branch in training, and scales it by its expected gain in evaluation.

    With `probability`, drawn once per batch, each example is scaled by U(-1, 1) and its gradient by U(0, 1).
    """

    def __init__(self, probability: float) -> None:
        super().__init__()
        self.probability = probability

    def forward(self, branch: Tensor) -> Tensor:
        if not self.training:
            return (1 - self.probability) * branch
        if torch.rand(()) >= self.probability:
            return branch
        uniform, beta = torch.rand(2, len(branch), 1, 1, 1, device=branch.device).to(branch.dtype)
        value = branch.detach()
        return (2 * uniform - 1) * value + beta * (branch - value)


class PyramidBlock(nn.Module):
    """A residual block whose shortcut is padded with zeros for the channels that the block adds."""

    def __init__(
        self, inputs: int, outputs: int, stride: int, padding: tuple[int, int], shake: float
    ) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            nn.BatchNorm2d(inputs), *two_convolutions(inputs, outputs, stride, padding), ShakeDrop(shake)
        )
        self.shortcut = nn.AvgPool2d(2) if stride == 2 else nn.Identity()
        self.new_channels = outputs - inputs

    def forward(self, values: Tensor) -> Tensor:
        return nn.functional.pad(self.shortcut(values), (0, 0, 0, 0, 0, self.new_channels)) + self.branch(
            values
        )


class _PreActivationBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            nn.BatchNorm2d(inputs), nn.ReLU(), *two_convolutions(inputs, outputs, stride)
        )
        self.shortcut = projection(inputs, outputs, stride)

    def forward(self, values: Tensor) -> Tensor:
        return self.shortcut(values) + self.branch(values)


class Ensemble(nn.Module):
    """Averages the probabilities of several compact networks, whose logits come in softmax pairs.

    In training each member takes its own share of a batch, so that they make different mistakes.
    """

    def __init__(self, members: Iterable[CompactSegmenter]) -> None:
        super().__init__()
        networks = list(members)
        self.members = nn.ModuleList(networks)
        self.reach = max(network.reach for network in networks)

    def forward(self, maps: Tensor, features: Tensor) -> Tensor:
        count = len(self.members)
        if not self.training:
            # The mean of probabilities keeps both times where members disagree; that of logits keeps neither.
            pairs = torch.stack([member(maps, features) for member in self.members]).unflatten(-1, (-1, 2))
            return (pairs.float().log_softmax(-1).logsumexp(0) - math.log(count)).flatten(-2)
        if len(maps) < count:
            raise NotewrightError(
                f"network.members is {count}, so data.batch_size and data.unlabelled_batch_size "
                f"must be at least {count}, not {len(maps)}"
            )
        shares = zip(self.members, maps.tensor_split(count), features.tensor_split(count), strict=True)
        return torch.cat([member(*share) for member, *share in shares])
