"""The network that reads a row of features for each beat."""

from torch import Tensor, nn

from notewright.models.bars.layers import Attention, Convolution, Recurrence, thinned
from notewright.models.bars.settings import PLACES, RELATIONS
from notewright.models.metre.features import FEATURES

FLAGS = "downbeat", "compound"
"""The outputs that are one probability each."""
CLASSES = {"relation": len(RELATIONS) + 1, "place": len(PLACES)}
"""The last class of `relation` is for beats that have none to the written ones."""


class BeatNetwork(nn.Module):
    """Convolutions see a bar, attention compares it with others, and LSTMs keep count."""

    def __init__(self, width: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(FEATURES, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))
        self.layers = nn.ModuleList([Convolution(width, 1, 3)])
        for block in range(blocks):
            self.layers.extend([Convolution(width, 1 + block % 2), Attention(width), Recurrence(width)])
        self.dropout = nn.Dropout(dropout)
        outputs = len(FLAGS) + sum(CLASSES.values())
        self.head = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs)
        )

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Map (batch, beats, FEATURES) to logits: (batch, beats), or (batch, beats, classes)."""
        hidden = self.embed(thinned(features, self.dropout))
        for layer in self.layers:
            hidden = hidden + thinned(layer(hidden), self.dropout)
        flags, *classes = self.head(hidden).float().split([len(FLAGS), *CLASSES.values()], dim=2)
        return dict(zip([*FLAGS, *CLASSES], [*flags.unbind(dim=2), *classes], strict=True))
