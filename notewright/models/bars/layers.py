"""Residual layers over a sequence (batch, steps, channels), whose steps may be chords or beats."""

from collections.abc import Iterable, Mapping, Sequence

import torch
from torch import Tensor, nn

_HEADS = 4
# Attention tells distances apart up to this many steps.
_REACH = 48
# The biases of attention are multiplied by this, so that they learn as fast as the matrices do.
_BIAS_GAIN = 8.0


class Convolution(nn.Module):
    """A dilated convolution, which sees figures of a few steps."""

    def __init__(self, width: int, dilation: int, size: int = 5) -> None:
        super().__init__()
        self.norm, self.mix = nn.LayerNorm(width), nn.Linear(width, width)
        self.convolution = nn.Conv2d(
            width, width, (1, size), padding=(0, size // 2 * dilation), dilation=(1, dilation)
        )

    def forward(self, hidden: Tensor) -> Tensor:
        # As an image of one row, the channels stay last in memory, which is fastest on a CPU.
        image = self.norm(hidden)[:, None].permute(0, 3, 1, 2)
        return self.mix(self.convolution(image).permute(0, 2, 3, 1)[:, 0].relu())


class Recurrence(nn.Module):
    """A bidirectional LSTM, which keeps count."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.mix = nn.LayerNorm(width), nn.Linear(width, width)
        self.lstm = nn.LSTM(width, width // 2, batch_first=True, bidirectional=True)

    def forward(self, hidden: Tensor) -> Tensor:
        return self.mix(self.lstm(self.norm(hidden))[0])


class Attention(nn.Module):
    """Self-attention with a learnt bias for each distance, which finds where the music repeats."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.size = -(-width // _HEADS)
        self.norm, self.mix = nn.LayerNorm(width), nn.Linear(_HEADS * self.size, width)
        self.project = nn.Linear(width, 3 * _HEADS * self.size)
        # The heads start out with different reaches.
        slopes = 0.3 * 3.0 ** -torch.arange(_HEADS)[:, None]
        self.bias = nn.Parameter(-slopes * torch.arange(-_REACH, _REACH + 1).abs() / _BIAS_GAIN)

    def forward(self, hidden: Tensor) -> Tensor:
        batch, steps = hidden.shape[0], hidden.shape[1]
        projected = self.project(self.norm(hidden)).reshape(batch, steps, 3, _HEADS, self.size)
        query, key, value = projected.permute(2, 0, 3, 1, 4).unbind()
        counts = torch.arange(steps, device=hidden.device)
        distances = (counts - counts[:, None]).clamp(-_REACH, _REACH) + _REACH
        scores = (query * self.size**-0.5) @ key.transpose(2, 3)
        weights = (scores + (_BIAS_GAIN * self.bias)[:, distances].to(scores.dtype)).softmax(dim=3)
        return self.mix((weights @ value).transpose(1, 2).flatten(2))


def thinned(values: Tensor, dropout: nn.Dropout) -> Tensor:
    """Drop the same channels at every step of an example, which costs far less than a mask for each."""
    return values * dropout(values.new_ones(len(values), 1, values.shape[2])) if dropout.training else values


class ResidualNetwork(nn.Module):
    """Embeds each row of features, passes it through residual `layers`, and gives named logits for it.

    Each of `flags` is one logit, and `classes` gives the number of logits of each other output.
    """

    def __init__(
        self,
        features: int,
        width: int,
        layers: Iterable[nn.Module],
        dropout: float,
        flags: Sequence[str],
        classes: Mapping[str, int],
    ) -> None:
        super().__init__()
        self.names, self.sizes = [*flags, *classes], [len(flags), *classes.values()]
        self.embed = nn.Sequential(nn.Linear(features, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))
        self.layers, self.dropout = nn.ModuleList(layers), nn.Dropout(dropout)
        self.head = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, sum(self.sizes))
        )

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Map (batch, rows, features) to logits: (batch, rows), or (batch, rows, classes)."""
        hidden = self.embed(thinned(features, self.dropout))
        for layer in self.layers:
            hidden = hidden + thinned(layer(hidden), self.dropout)
        flags, *classes = self.head(hidden).float().split(self.sizes, dim=2)
        return dict(zip(self.names, [*flags.unbind(dim=2), *classes], strict=True))
