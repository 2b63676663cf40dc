"""The chord model's settings, and what its frames and classes stand for."""

from dataclasses import dataclass

from notewright.clock import FrameClock
from notewright.dsp.tuning import check_tuning
from notewright.errors import NotewrightError

CLOCK = FrameClock(sample_rate=22_050, hop=2048)
LOWEST_MIDI, PITCHES = 24, 72
"""The network reads six octaves, from C1."""

TRIADS = {
    "maj": (0, 4, 7),
    "min": (0, 3, 7),
    "dim": (0, 3, 6),
    "aug": (0, 4, 8),
    "sus4": (0, 5, 7),
    "sus2": (0, 2, 7),
}
"""Class `root * 6 + n` of the output `triad` is the nth of these on that root, counted from C."""
NO_CHORD = 12 * len(TRIADS)
"""The last class of `triad`."""
SEVENTHS = None, 10, 11, 9
"""The classes of the output `seventh`, in semitones above the root. 9 is also an added sixth."""


@dataclass(frozen=True)
class ChordFrontEndSettings:
    """It has no settings."""


@dataclass(frozen=True)
class ChordNetworkSettings:
    """The network.

    Args:
        width: Channels for each of the twelve pitch classes.
        blocks: How many times they are mixed, across the pitch classes and over time.
    """

    width: int = 48
    blocks: int = 6


@dataclass(frozen=True)
class ChordDecoderSettings:
    """Costs are in nats.

    Args:
        change_cost: The cost of a change of chord. A higher one passes over short chords.
        weak_beat_factor: With bars, a change on a weak beat costs this many times as much. The middle of
            a bar has its square root as a factor, and a downbeat the inverse of that.
        rare_cost: The cost, each frame, of a triad that is neither major nor minor.
        no_chord_cost: The same for no chord at all.
        seventh_threshold: The mean probability that a seventh needs to be written.
        inversion_threshold: The same for a bass note other than the root.
        tuning_hz: The pitch of A4. None follows the recording's own tuning.
    """

    change_cost: float = 6.0
    rare_cost: float = 1.0
    no_chord_cost: float = 0.5
    seventh_threshold: float = 0.55
    inversion_threshold: float = 0.6
    tuning_hz: float | None = None
    weak_beat_factor: float = 2.0

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        if not self.change_cost >= 0:
            raise NotewrightError(f"change_cost must be 0 or more, not {self.change_cost}")
        if not self.weak_beat_factor > 0:
            raise NotewrightError(f"weak_beat_factor must be above 0, not {self.weak_beat_factor}")
