"""NMP's settings, and the frames and pitch bins of its maps."""

from dataclasses import dataclass
from typing import Literal

from notewright.clock import FrameClock
from notewright.dsp.tuning import STANDARD_HZ, check_tuning, tuning_semitones
from notewright.errors import NotewrightError
from notewright.types import hz_to_midi

CLOCK = FrameClock(sample_rate=22050, hop=256)
LOWEST_MIDI = 21
PITCHES = 88
BINS_PER_SEMITONE = 3
CONTOUR_BINS = PITCHES * BINS_PER_SEMITONE
IN_TUNE_BIN = 1
"""Of a semitone's three contour bins, the one that an in-tune note lies on."""


@dataclass(frozen=True)
class NmpFrontEndSettings:
    """Settings of the constant-Q transform.

    Args:
        fast: On a CPU, decimate by matrix products. Otherwise nnAudio runs, with the same result.
    """

    fast: bool = True


@dataclass(frozen=True)
class NmpNetworkSettings:
    """Settings that choose the network and its size.

    Args:
        architecture: `paper`; `deep`, a residual network; or `hourglass`, that of the bundled weights, which
            also gives offsets and levels.
        harmonic_stacking: Stack the spectrum by harmonics. False gives the paper's ablation NMP-H.
        contour: Predict the contour map, and the notes from it. False gives the paper's ablation NMP-P.
        first_convolution: Include the 5x5 layer that the authors drew but left unconnected.
        frozen_batch_norm: Do not train the BatchNorms. Basic Pitch's weights have theirs folded in.
        fast: On a CPU, use the rearranged form of `paper`. The result is the same.
        width: Channels of `deep` and `hourglass`.
        blocks: Residual blocks of `deep`, or coarse ones of `hourglass`.
    """

    architecture: Literal["paper", "deep", "hourglass"] = "paper"
    harmonic_stacking: bool = True
    contour: bool = True
    first_convolution: bool = False
    frozen_batch_norm: bool = False
    fast: bool = True
    width: int = 32
    blocks: int = 5

    def __post_init__(self) -> None:
        ablated = not self.harmonic_stacking or not self.contour or self.first_convolution
        if self.architecture != "paper" and (ablated or self.frozen_batch_norm):
            raise NotewrightError("the paper's ablations apply only to `architecture: paper`")


@dataclass(frozen=True)
class NmpDecoderSettings:
    """Settings that turn activations into notes. The defaults are Basic Pitch's, but without its quirks."""

    onset_threshold: float = 0.5
    """A peak of the onset map starts a note if it reaches this."""
    frame_threshold: float = 0.3
    """A note lasts while the note map reaches this."""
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
    """An onset on a pitch that is already sounding must also reach this."""
    release_ratio: float = 0.0
    """A note ends once it stays below this share of its attack's activation."""
    fine_pitch: bool = False
    """Give fractional pitches and bends finer than the contour's bins."""
    released_quirks: bool = False
    """Use Basic Pitch's approximate frame times, and its bends, which are a third of a semitone sharp."""
    tuning_hz: float | None = None
    """The recording's A4. The notes' pitches are then relative to it."""
    estimate_tuning: bool = False
    """Follow the tuning through the recording, unless `tuning_hz` gives it."""
    drop_echoes: bool = False
    """Leave out the repeats of a delay effect, if the waveform shows one. The network must give levels."""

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
        """The minimum note length in frames. A note must be longer."""
        return round(self.minimum_note_length_ms / 1000 / CLOCK.frame_s)

    @property
    def pitch_bins(self) -> tuple[int, int]:
        """The pitch bins within the frequency limits: the first, and one past the last."""

        def pitch_bin(frequency_hz: float | None, default: int) -> int:
            if frequency_hz is None:
                return default
            key = float(hz_to_midi(frequency_hz)) - tuning_semitones(self.tuning_hz or STANDARD_HZ)
            return min(max(round(key - LOWEST_MIDI), 0), PITCHES)

        return pitch_bin(self.minimum_frequency_hz, 0), pitch_bin(self.maximum_frequency_hz, PITCHES)
