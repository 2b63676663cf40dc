"""HCN's ResNet-18, and VOCANO's ResNet-18 and PyramidNet with ShakeDrop."""

import math
from collections import OrderedDict
from collections.abc import Callable

import torch
from torch import Tensor, nn

_RESNET_WIDTHS = (64, 128, 256, 512)
_PYRAMID_STEM = 16


def hcn_resnet(channels: int, outputs: int) -> nn.Sequential:
    """The standard post-activation network. Its stem and head keep PyTorch's initialisation."""
    stages = _resnet_stages(_PostActivationBlock)
    for stage in stages:
        _he_normal(stage)
    return _assembled(_stem(channels, _RESNET_WIDTHS[0]), stages, _head(_RESNET_WIDTHS[-1], outputs))


def vocano_resnet(channels: int, outputs: int) -> nn.Sequential:
    stages = _resnet_stages(_PreActivationBlock)
    return _vocano_network(_stem(channels, _RESNET_WIDTHS[0]), stages, _RESNET_WIDTHS[-1], outputs)


def pyramidnet(channels: int, outputs: int, depth: int = 110, widening: int = 270) -> nn.Sequential:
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
    return _vocano_network(_stem(channels, _PYRAMID_STEM), stages, widths[-1], outputs)


class ShakeDrop(nn.Module):
    """With some probability per batch, scales each example by U(-1, 1), and its gradient by U(0, 1)."""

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
    def __init__(
        self, inputs: int, outputs: int, stride: int, padding: tuple[int, int], shake: float
    ) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            nn.BatchNorm2d(inputs), *_two_convolutions(inputs, outputs, stride, padding), ShakeDrop(shake)
        )
        self.shortcut = nn.AvgPool2d(2) if stride == 2 else nn.Identity()
        self.new_channels = outputs - inputs

    def forward(self, values: Tensor) -> Tensor:
        return nn.functional.pad(self.shortcut(values), (0, 0, 0, 0, 0, self.new_channels)) + self.branch(
            values
        )


class _PostActivationBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(*_two_convolutions(inputs, outputs, stride))
        self.shortcut = _projection(inputs, outputs, stride)

    def forward(self, values: Tensor) -> Tensor:
        return (self.shortcut(values) + self.branch(values)).relu()


class _PreActivationBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            nn.BatchNorm2d(inputs), nn.ReLU(), *_two_convolutions(inputs, outputs, stride)
        )
        self.shortcut = _projection(inputs, outputs, stride)

    def forward(self, values: Tensor) -> Tensor:
        return self.shortcut(values) + self.branch(values)


def _two_convolutions(
    inputs: int, outputs: int, stride: int, padding: tuple[int, int] = (1, 1)
) -> list[nn.Module]:
    return [
        nn.Conv2d(inputs, outputs, 3, stride, padding, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(),
        nn.Conv2d(outputs, outputs, 3, padding=1, bias=False),
        nn.BatchNorm2d(outputs),
    ]


def _projection(inputs: int, outputs: int, stride: int) -> nn.Module:
    if stride == 1:
        return nn.Identity()
    return nn.Sequential(nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs))


def _resnet_stages(block: Callable[[int, int, int], nn.Module]) -> list[nn.Sequential]:
    entering = (_RESNET_WIDTHS[0], *_RESNET_WIDTHS[:-1])
    return [
        nn.Sequential(block(inputs, width, width // inputs), block(width, width, 1))
        for inputs, width in zip(entering, _RESNET_WIDTHS, strict=True)
    ]


def _stem(channels: int, width: int) -> nn.Sequential:
    convolution = nn.Conv2d(channels, width, 7, 2, 3, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(width), nn.ReLU(), nn.MaxPool2d(3, 2, 1))


def _head(width: int, outputs: int, *first: nn.Module) -> nn.Sequential:
    return nn.Sequential(*first, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(width, outputs))


def _assembled(stem: nn.Module, stages: list[nn.Sequential], head: nn.Module) -> nn.Sequential:
    named = {f"stage{number}": stage for number, stage in enumerate(stages, start=1)}
    return nn.Sequential(OrderedDict(stem=stem, **named, head=head))


def _vocano_network(stem: nn.Module, stages: list[nn.Sequential], width: int, outputs: int) -> nn.Sequential:
    head = _head(width, outputs, nn.BatchNorm2d(width), nn.ReLU())
    nn.init.zeros_(head[-1].get_parameter("bias"))
    network = _assembled(stem, stages, head)
    _he_normal(network)
    return network


def _he_normal(network: nn.Module) -> None:
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight, mode="fan_out", nonlinearity="relu")
