"""The settings of NMP's decoders."""

from dataclasses import dataclass

from notewright.decoding.nmp_grid import CLOCK, LOWEST_MIDI, PITCHES
from notewright.decoding.tuning import check_tuning
from notewright.errors import NotewrightError
from notewright.types import hz_to_midi


@dataclass(frozen=True)
class NmpDecoder:
    """From activations to notes. The defaults are Basic Pitch's, except for `released_quirks`."""

    onset_threshold: float = 0.5
    frame_threshold: float = 0.3
    minimum_note_length_ms: float = 127.7
    minimum_frequency_hz: float | None = None
    maximum_frequency_hz: float | None = None
    melodia_trick: bool = True
    """Also make notes of activity that has no onset."""
    infer_onsets: bool = True
    """Also take a sharp rise of the note map for an onset."""
    gap_frames: int = 11
    """A note ends at the first gap this long."""
    onset_spacing_frames: int = 0
    """Of onsets this close in time and within a semitone, only the strongest counts."""
    restrike_threshold: float = 0.0
    """What an onset must also reach if its pitch is already sounding."""
    release_ratio: float = 0.0
    """A note ends once it stays below this share of its attack's activation."""
    fine_pitch: bool = False
    """Give fractional pitches and bends finer than the contour's bins."""
    released_quirks: bool = False
    """Use Basic Pitch's approximate frame times, and its bends, which are a third of a semitone sharp."""
    tuning_hz: float | None = None
    """The recording's A4, to which pitches are then relative."""
    estimate_tuning: bool = False
    """Without `tuning_hz`, take it from the opening if its partials or notes agree on one."""
    drop_echoes: bool = False
    """Leave out the repeats of a delay effect. It needs a network that gives levels."""

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        for name in ("onset_threshold", "frame_threshold"):
            if not 0 < getattr(self, name) <= 1:
                raise NotewrightError(f"{name} must be above 0 and at most 1, not {getattr(self, name)}")
        if not 0 <= self.minimum_note_length_ms < float("inf") or self.gap_frames < 1:
            raise NotewrightError("minimum_note_length_ms must be 0 or more, and gap_frames 1 or more")
        if not (0 <= self.restrike_threshold <= 1 and 0 <= self.release_ratio <= 1):
            raise NotewrightError("restrike_threshold and release_ratio must be from 0 to 1")
        if self.onset_spacing_frames < 0:
            raise NotewrightError("onset_spacing_frames must be 0 or more")
        limits = [hz for hz in (self.minimum_frequency_hz, self.maximum_frequency_hz) if hz is not None]
        if not all(0 < hz < float("inf") for hz in limits) or limits != sorted(limits):
            raise NotewrightError("the frequency limits must be above 0 Hz, the minimum below the maximum")

    @property
    def shortest_frames(self) -> int:
        return round(self.minimum_note_length_ms / 1000 / CLOCK.frame_s)

    @property
    def pitch_bins(self) -> tuple[int, int]:
        """The first that is wanted, and one past the last."""

        def pitch_bin(frequency_hz: float | None, default: int) -> int:
            if frequency_hz is None:
                return default
            return min(max(round(float(hz_to_midi(frequency_hz)) - LOWEST_MIDI), 0), PITCHES)

        return pitch_bin(self.minimum_frequency_hz, 0), pitch_bin(self.maximum_frequency_hz, PITCHES)
