"""The network that reads a row of features for each chord, and tells where the chord lies in its bar."""

from torch import Tensor, nn

from notewright.models.bars.features import FEATURES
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
        self.layers = nn.ModuleList([_Convolution(width, 1)])
        for block in range(blocks):
            self.layers.extend([_Convolution(width, _DILATIONS[block % len(_DILATIONS)]), _Recurrence(width)])
        self.dropout = nn.Dropout(dropout)
        outputs = len(FLAGS) + sum(CLASSES.values())
        self.head = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs)
        )

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Map (batch, chords, FEATURES) to logits: (batch, chords), or (batch, chords, classes)."""
        hidden = self.embed(self._thinned(features))
        for layer in self.layers:
            hidden = hidden + self._thinned(layer(hidden))
        flags, *classes = self.head(hidden).float().split([len(FLAGS), *CLASSES.values()], dim=2)
        return dict(zip([*FLAGS, *CLASSES], [*flags.unbind(dim=2), *classes], strict=True))

    def _thinned(self, values: Tensor) -> Tensor:
        """Drop the same channels at every chord of an example, which costs far less than a mask for each."""
        return (
            values * self.dropout(values.new_ones(len(values), 1, values.shape[2]))
            if self.training
            else values
        )


class _Convolution(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.norm, self.mix = nn.LayerNorm(width), nn.Linear(width, width)
        self.convolution = nn.Conv2d(width, width, (1, 5), padding=(0, 2 * dilation), dilation=(1, dilation))

    def forward(self, hidden: Tensor) -> Tensor:
        # As an image of one row, the channels stay last in memory, which is fastest on a CPU.
        image = self.norm(hidden)[:, None].permute(0, 3, 1, 2)
        return self.mix(self.convolution(image).permute(0, 2, 3, 1)[:, 0].relu())


class _Recurrence(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.mix = nn.LayerNorm(width), nn.Linear(width, width)
        self.lstm = nn.LSTM(width, width // 2, batch_first=True, bidirectional=True)

    def forward(self, hidden: Tensor) -> Tensor:
        return self.mix(self.lstm(self.norm(hidden))[0])
