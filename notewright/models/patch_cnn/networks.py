"""Patch-CNN's network, which decides whether the peak at the centre of a patch is the sung melody."""

from torch import nn

_DROPOUT = 0.25


def patch_cnn() -> nn.Sequential:
    """Build the network. It maps (batch, 1, 25 rows, 25 frames) to two logits: other, and melody."""

    def activated(layer: nn.Module) -> list[nn.Module]:
        return [layer, nn.ReLU(), nn.Dropout(_DROPOUT)]

    return nn.Sequential(
        *activated(nn.Conv2d(1, 8, 5)),
        *activated(nn.Conv2d(8, 16, 3)),
        nn.MaxPool2d(2),
        nn.Flatten(),
        *activated(nn.Linear(16 * 9 * 9, 128)),
        *activated(nn.Linear(128, 64)),
        nn.Linear(64, 2),
    )
