"""The settings that HCN and VOCANO share, and their frames."""

from dataclasses import dataclass
from typing import Literal

from notewright.clock import FrameClock
from notewright.dsp.tuning import check_tuning
from notewright.errors import NotewrightError

CLOCK = FrameClock(sample_rate=16000, hop=320, first_sample=320)
"""Frames are 20 ms apart. As in the papers' code, the first is centred on 20 ms, not on 0."""
SPAN = 1024
"""Samples per frame as the front ends receive them. Every window is centred in the span."""
CONTEXT = 9
"""Frames on each side of the one that a patch network labels."""
MARGIN = CONTEXT + 1
"""Unlabelled frames on each side of an example: the context, and one more for the spectral difference."""
PEAK_FOOT_S = 0.06
"""A peaked target falls from 1 to 0 in this time on each side, so this is also its area."""
MapName = Literal["rise", "fall", "salience", "spectrogram"]
PitchSource = Literal["harmonic", "patch_cnn"]
Rule = Literal["hcn", "vocano", "onset-led", "onset-mass"]
Objective = Literal["oon", "m-oon", "tsn", "hcn1", "hcn2"]


@dataclass(frozen=True)
class SingingLayout:
    """What the transcriber must know of the front end and the network. An export stores it."""

    is_compact: bool
    """Whether the network labels a whole clip in one pass, and not one patch at a time."""
    reach: int
    """Frames beyond the margin that can change an output."""
    needs_statistics: bool
    """Whether the maps are scaled by the whole recording."""
    pitch: PitchSource
    margin: int = 0
    """Frames that the front end needs to each side of those that it measures."""


@dataclass(frozen=True)
class SingingFrontEndSettings:
    """Chooses the network's input features, and the source of the notes' pitches.

    Args:
        kind: `cfp` is the papers'. `mel`, for the compact network only, costs about a twentieth.
        maps: The CFP maps to use: `rise` is S+, `fall` S-, `salience` Z and `spectrogram` Z0'.
        pitch: `patch_cnn` is the papers' source. `harmonic` needs no weights and ignores the level.
    """

    kind: Literal["cfp", "mel"] = "cfp"
    maps: tuple[MapName, ...] = ("rise", "fall", "salience")
    pitch: PitchSource = "harmonic"

    def __post_init__(self) -> None:
        if not self.maps:
            raise NotewrightError("front_end.maps needs at least one map")


@dataclass(frozen=True)
class SingingDecoderSettings:
    """Decides how the states' probabilities become notes. O is onset, X offset and T transition.

    Args:
        rule: How a network with all six outputs is decoded: by either paper's rule or `onset-led`, in which
            every onset starts a note. `onset-mass` is `onset-led` with onsets found by O's area, not its
            height. Default: the model's own paper. OON, M-OON and TSN have one rule each.
        onset_threshold: The height that a peak of O, or of TSN's T, must exceed. In `onset-mass`, the area,
            as a share of a peaked target's.
        offset_threshold: The height that a peak of X must exceed. Only the papers' rules need one.
        close_legato: In the papers' rules, a note without an offset ends at the next onset and is kept.
        voicing_threshold: The confidence above which a frame has a pitch. Default: the pitch source's own.
        pitch_quantile: A note's pitch is this quantile of its voiced frames; 0.5 is the median.
        minimum_note_length_ms: Shorter notes are dropped. 0 in the papers.
        follow_pitch: Cut notes at slow slides, and take the middle of a wide vibrato. Not in the papers.
        dynamics: Velocities follow the notes' loudness. Otherwise all are the same.
        tuning_hz: The pitch of A4, to which the notes' pitches are then relative. A lone voice drifts, so it
            is never estimated.
    """

    rule: Rule | None = None
    onset_threshold: float = 0.5
    offset_threshold: float = 0.5
    close_legato: bool = False
    voicing_threshold: float | None = None
    pitch_quantile: float = 0.5
    minimum_note_length_ms: float = 0.0
    follow_pitch: bool = False
    dynamics: bool = False
    tuning_hz: float | None = None

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        for name in "onset_threshold", "offset_threshold", "voicing_threshold", "pitch_quantile":
            value = getattr(self, name)
            if value is not None and not 0 <= value <= 1:
                raise NotewrightError(f"{name} must be from 0 to 1, not {value}")
        if not self.minimum_note_length_ms >= 0:
            raise NotewrightError(
                f"minimum_note_length_ms must be 0 or more, not {self.minimum_note_length_ms}"
            )
