"""The beat tracker's settings, and what its frames and classes stand for."""

from dataclasses import dataclass

import numpy as np

from notewright.clock import FrameClock
from notewright.errors import NotewrightError

CLOCK = FrameClock(sample_rate=16_000, hop=320)
PERIODS_S = np.geomspace(0.2, 2.4, 24)
"""The classes of the output `period`: from 300 to 25 beats a minute."""
BAR_LENGTHS = 2, 3, 4
"""The classes of the output `bar_length`, in beats."""
# The most that `beats_per_bar` may be.
_LONGEST_BAR = 32


@dataclass(frozen=True)
class BeatFrontEndSettings:
    """The front end has no settings."""


@dataclass(frozen=True)
class BeatNetworkSettings:
    """The size of the network.

    Args:
        width: Channels of the convolutions over time.
        blocks: How many of them there are.
        dropout: The share of their inputs that a training example lacks.
    """

    width: int = 64
    blocks: int = 12
    dropout: float = 0.1


@dataclass(frozen=True)
class BeatDecoderSettings:
    """How beats and bars are chosen from the activations. Costs are in nats.

    Args:
        beats_per_bar: The length of a bar, if it is known. Otherwise bars have 2, 3 or 4 beats.
        pulse_threshold: Music has a pulse if its likeliest run of beats has this mean probability.
        beat_threshold: The probability at which a beat neither gains nor costs.
        stiffness: The cost of a change of tempo, times the change as a share, in steady music.
        rubato_stiffness: The same where the network hears rubato.
        jump_cost: The most that a change of tempo costs in steady music.
        period_weight: How much the network's opinion of the tempo counts, each second.
        bar_length_weight: The same for the bar's length, each beat.
        odd_bar_cost: The cost of a bar that is longer or shorter than its neighbours.
    """

    beats_per_bar: int | None = None
    pulse_threshold: float = 0.15
    beat_threshold: float = 0.15
    stiffness: float = 60.0
    rubato_stiffness: float = 8.0
    jump_cost: float = 15.0
    period_weight: float = 1.0
    bar_length_weight: float = 0.2
    odd_bar_cost: float = 8.0

    def __post_init__(self) -> None:
        if self.beats_per_bar is not None and not 1 <= self.beats_per_bar <= _LONGEST_BAR:
            raise NotewrightError(f"a bar must have from 1 to {_LONGEST_BAR} beats, not {self.beats_per_bar}")
        if not (0 < self.beat_threshold < 1 and min(self.stiffness, self.rubato_stiffness) > 0):
            raise NotewrightError("beat_threshold must lie between 0 and 1, and each stiffness above 0")
