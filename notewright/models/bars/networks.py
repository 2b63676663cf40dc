"""The network that reads a row of features for each chord, and tells where the chord lies in its bar."""

from torch import Tensor, nn

from notewright.models.bars.features import FEATURES
from notewright.models.bars.layers import Convolution, Recurrence, thinned
from notewright.models.bars.settings import PERIODS_S, PHASES, PLACES

FLAGS = "beat", "downbeat", "compound", "rubato"
"""The outputs that are one probability each."""
CLASSES = {"phase": PHASES, "period": len(PERIODS_S), "place": len(PLACES)}
# In chords, of each block in turn.
_DILATIONS = 2, 4, 3


class ChordNetwork(nn.Module):
    """Residual convolutions, which see figures of a few chords, between LSTMs, which keep count."""

    def __init__(self, width: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(FEATURES, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))
        self.layers = nn.ModuleList([Convolution(width, 1)])
        for block in range(blocks):
            self.layers.extend([Convolution(width, _DILATIONS[block % len(_DILATIONS)]), Recurrence(width)])
        self.dropout = nn.Dropout(dropout)
        outputs = len(FLAGS) + sum(CLASSES.values())
        self.head = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs)
        )

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Map (batch, chords, FEATURES) to logits: (batch, chords), or (batch, chords, classes)."""
        hidden = self.embed(thinned(features, self.dropout))
        for layer in self.layers:
            hidden = hidden + thinned(layer(hidden), self.dropout)
        flags, *classes = self.head(hidden).float().split([len(FLAGS), *CLASSES.values()], dim=2)
        return dict(zip([*FLAGS, *CLASSES], [*flags.unbind(dim=2), *classes], strict=True))
