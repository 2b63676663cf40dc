"""Building blocks that the residual networks of HCN and VOCANO share."""

from collections import OrderedDict
from collections.abc import Callable

from torch import nn

RESNET_WIDTHS = (64, 128, 256, 512)
"""The channels of ResNet-18's four stages."""


def two_convolutions(
    inputs: int, outputs: int, stride: int, padding: tuple[int, int] = (1, 1)
) -> list[nn.Module]:
    """Return the layers of a residual branch: two 3 x 3 convolutions, each with BatchNorm."""
    return [
        nn.Conv2d(inputs, outputs, 3, stride, padding, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(),
        nn.Conv2d(outputs, outputs, 3, padding=1, bias=False),
        nn.BatchNorm2d(outputs),
    ]


def projection(inputs: int, outputs: int, stride: int) -> nn.Module:
    """Build a block's shortcut: the identity, or a strided 1 x 1 convolution where the size changes."""
    if stride == 1:
        return nn.Identity()
    return nn.Sequential(nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs))


def resnet_stages(block: Callable[[int, int, int], nn.Module]) -> list[nn.Sequential]:
    """Build ResNet-18's four stages, of two blocks each. `block` takes inputs, outputs and stride."""
    entering = (RESNET_WIDTHS[0], *RESNET_WIDTHS[:-1])
    return [
        nn.Sequential(block(inputs, width, width // inputs), block(width, width, 1))
        for inputs, width in zip(entering, RESNET_WIDTHS, strict=True)
    ]


def stem(channels: int, width: int) -> nn.Sequential:
    """Build the first layers, which shrink both axes by four."""
    convolution = nn.Conv2d(channels, width, 7, 2, 3, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(width), nn.ReLU(), nn.MaxPool2d(3, 2, 1))


def pooling_head(width: int, outputs: int, *first: nn.Module) -> nn.Sequential:
    """Build the last layers: `first`, then global average pooling and a linear layer."""
    return nn.Sequential(*first, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(width, outputs))


def assembled(first: nn.Module, stages: list[nn.Sequential], head: nn.Module) -> nn.Sequential:
    """Join the parts under the names that checkpoints store."""
    named = {f"stage{number}": stage for number, stage in enumerate(stages, start=1)}
    return nn.Sequential(OrderedDict(stem=first, **named, head=head))


def initialise_he(network: nn.Module) -> None:
    """Initialise every convolution as in He et al. (2015)."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight, mode="fan_out", nonlinearity="relu")
