"""The settings of the model `metre`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MetreFrontEndSettings:
    """The features have no settings."""


@dataclass(frozen=True)
class MetreNetworkSettings:
    """The size of the network.

    Args:
        width: The channels of each layer. It must be even.
        blocks: How many groups of a convolution, attention and a bidirectional LSTM there are.
        dropout: The share of the features, and of each layer's channels, that a training example lacks.
    """

    width: int = 128
    blocks: int = 2
    dropout: float = 0.13


@dataclass(frozen=True)
class BeatWindows:
    """How many beats the network reads at once, and how far apart its windows start."""

    beats: int = 64
    hop: int = 44


@dataclass(frozen=True)
class MetreDecoderSettings:
    """How known beats are counted by this network alone. The decoder of `bars` has settings of its own.

    Args:
        odd_bar_cost: The cost, in nats, of a bar that is longer or shorter than its neighbours.
        metre_cost: The cost of a lasting change of metre.
    """

    odd_bar_cost: float = 8.0
    metre_cost: float = 16.0
