"""The settings of the model `rhythm`, and what its classes stand for."""

from dataclasses import dataclass

import numpy as np

from notewright.sheets.grid import COMPOUND, SIMPLE

PLACES = np.unique([slot / count for count in SIMPLE + COMPOUND for slot in range(count)])
"""The fractions of a beat among which the network chooses."""
HANDS = "right", "left"
"""The parts that a decoded note can have."""


@dataclass(frozen=True)
class RhythmFrontEndSettings:
    """The features have no settings."""


@dataclass(frozen=True)
class RhythmNetworkSettings:
    """The size of the network.

    Args:
        width: The channels of each layer. It must be even.
        hands_width: The same for a second network, which tells the hands apart. 0 leaves it out.
    """

    width: int = 128
    hands_width: int = 0


@dataclass(frozen=True)
class WholePiece:
    """The layout of a network that reads all the notes at once."""

    has_hands: bool = False


@dataclass(frozen=True)
class RhythmDecoderSettings:
    """How each beat's division is chosen.

    Args:
        finer_cost: The cost, in nats, of dividing a beat into twice as many slots.
    """

    finer_cost: float = 0.5
