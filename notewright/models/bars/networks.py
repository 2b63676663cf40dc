"""The network that reads a row of features for each chord, and tells where the chord lies in its bar."""

from collections.abc import Iterator

from torch import nn

from notewright.models.bars.features import FEATURES
from notewright.models.bars.layers import Convolution, Recurrence, ResidualNetwork
from notewright.models.bars.settings import PERIODS_S, PHASES, PLACES

FLAGS = "beat", "downbeat", "compound", "rubato"
"""The outputs that are one probability each."""
CLASSES = {"phase": PHASES, "period": len(PERIODS_S), "place": len(PLACES)}
# In chords, of each block in turn.
_DILATIONS = 2, 4, 3


class ChordNetwork(ResidualNetwork):
    """Residual convolutions, which see figures of a few chords, between LSTMs, which keep count."""

    def __init__(self, width: int, blocks: int, dropout: float) -> None:
        super().__init__(FEATURES, width, _layers(width, blocks), dropout, FLAGS, CLASSES)


def _layers(width: int, blocks: int) -> Iterator[nn.Module]:
    yield Convolution(width, 1)
    for block in range(blocks):
        yield from (Convolution(width, _DILATIONS[block % len(_DILATIONS)]), Recurrence(width))
