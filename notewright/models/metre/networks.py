"""The network that reads a row of features for each beat."""

from collections.abc import Iterator

from torch import nn

from notewright.models.bars.layers import Attention, Convolution, Recurrence, ResidualNetwork
from notewright.models.bars.settings import PLACES, RELATIONS
from notewright.models.metre.features import FEATURES

FLAGS = "downbeat", "compound"
"""The outputs that are one probability each."""
CLASSES = {"relation": len(RELATIONS) + 1, "place": len(PLACES)}
"""The last class of `relation` is for beats that have none to the written ones."""


class BeatNetwork(ResidualNetwork):
    """Convolutions see a bar, attention compares it with others, and LSTMs keep count."""

    def __init__(self, width: int, blocks: int, dropout: float) -> None:
        super().__init__(FEATURES, width, _layers(width, blocks), dropout, FLAGS, CLASSES)


def _layers(width: int, blocks: int) -> Iterator[nn.Module]:
    yield Convolution(width, 1, 3)
    for block in range(blocks):
        yield from (Convolution(width, 1 + block % 2), Attention(width), Recurrence(width))
