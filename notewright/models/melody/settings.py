"""The melody model's settings, and the frames of its two networks."""

from dataclasses import dataclass
from typing import Literal

from notewright.clock import FrameClock
from notewright.dsp.cfp_settings import CfpSettings
from notewright.dsp.tuning import check_tuning
from notewright.errors import NotewrightError

CLOCK = FrameClock(sample_rate=8000, hop=80)
"""The 10 ms grid of the labels and of the output."""
NOTE_CLOCK = FrameClock(sample_rate=16000, hop=320)
"""The note network's frames. Its sample rate is twice the f0 network's, so that it gets the consonants."""
LOOK_FRAMES = 2
"""A frame's note features also use the spectra this many frames before and after it."""
SEGMENT_FRAMES = 128
"""The length of the separate segments on which the paper's networks run."""
# With local scaling, shorter periods are cut from the cepstrum. They hold the spectral envelope, which would
# outweigh the pitches in a map's level.
_HIGHEST_SUNG_HZ = 1350.0


@dataclass(frozen=True)
class MelodyLayout:
    """What the transcriber must know of the front end and the networks. An export stores it."""

    hop: int
    margin: int
    """Samples that a frame needs on each side of its centre."""
    needs_peaks: bool
    """Whether the maps are scaled by their peaks in the whole recording."""
    context: int
    """Frames on each side of the network's input that have no output."""
    reach: int | None
    """Frames to each side that can change an output. None if the network runs on separate segments."""
    frame_stride: int
    note_reach: int | None = None
    """The `reach` of the note network. None if the model has no note network."""


@dataclass(frozen=True)
class MelodyFrontEndSettings:
    """Sets the CFP transform of audio at 8,000 Hz. The defaults are the paper's z-CFP.

    Args:
        gain_per_hz: k in the gain exp(k f) on the spectrum. 0 gives plain CFP.
        windows: Window lengths in samples, each of which gives three maps.
        hop: In samples, a multiple of 80. The output is every 10 ms whatever the hop.
        dft_size: Points in each transform.
        highest_hz: The top of the maps, which start at 32 Hz.
        bins_per_octave: Of the maps and of the pitch classes.
        scaling: `recording` takes ln(1 + v) and divides each map by its peak in the whole recording. `local`
            divides interpolated maps by their level nearby, so that the volume plays no part.
    """

    gain_per_hz: float = 0.0006
    windows: tuple[int, ...] = (768,)
    hop: int = CLOCK.hop
    dft_size: int = 4000
    highest_hz: float = 2050.0
    bins_per_octave: int = 60
    scaling: Literal["recording", "local"] = "recording"

    def __post_init__(self) -> None:
        if not self.windows or self.hop % CLOCK.hop or min(self.windows) < self.hop:
            raise NotewrightError(f"the hop must be a multiple of {CLOCK.hop}, and no longer than any window")

    def cfp(self, window: int | None = None) -> CfpSettings:
        return CfpSettings(
            sample_rate=CLOCK.sample_rate,
            window=window or self.windows[0],
            hop=self.hop,
            dft_size=self.dft_size,
            lowest_hz=32.0,
            highest_hz=self.highest_hz,
            bins_per_octave=self.bins_per_octave,
            gain_per_hz=self.gain_per_hz,
            interpolate=self.scaling == "local",
            highest_pitch_hz=_HIGHEST_SUNG_HZ if self.scaling == "local" else None,
        )


@dataclass(frozen=True)
class MelodyNetworkSettings:
    """Chooses the f0 network, and the size of the note network.

    Args:
        name: One of the paper's three, or `harmonic`, which is ours and learns far sooner on a CPU.
        width: Scales every layer's channels. 1 is the published size.
        note_width: The channels of the note network, which `MelodyNotes` adds. With 0, notes are steps
            fitted to the f0.
        note_blocks: The note network's number of dilated convolutions over time.
    """

    name: Literal["pianonet", "msnet", "ftanet", "harmonic"] = "pianonet"
    width: float = 1.0
    note_width: int = 0
    note_blocks: int = 0

    def __post_init__(self) -> None:
        if not self.width > 0:
            raise NotewrightError(f"the network's width must be above 0, not {self.width}")
        if min(self.note_width, self.note_blocks) < 0:
            raise NotewrightError("the note network's width and blocks cannot be negative")


@dataclass(frozen=True)
class MelodyDecoderSettings:
    """Decides how activations become f0 and notes. The paper uses no threshold and no refining.

    Args:
        voicing_threshold: A frame is voiced if a voice is more probable than this. None: if its most probable
            class is a pitch.
        refine: Give the mean of the classes around the most probable one, in place of its centre.
        median_frames: The odd length of the paper's median baseline. 1 is off.
        shortest_note_s: Shorter stretches of melody give no note.
        note_change_cost: Without a note network: the misfit, in semitones times seconds, that a change of
            note must save.
        onset_threshold: With a note network: the area under the onset curve that starts a note, as a share
            of a full onset's.
        tuning_hz: The pitch of A4, to which the notes' pitches are then relative.
    """

    voicing_threshold: float | None = None
    refine: bool = True
    median_frames: int = 1
    shortest_note_s: float = 0.08
    note_change_cost: float = 0.1
    onset_threshold: float = 0.4
    tuning_hz: float | None = None

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        if not 0 <= self.onset_threshold <= 1:
            raise NotewrightError(f"onset_threshold must be from 0 to 1, not {self.onset_threshold}")
        if self.voicing_threshold is not None and not 0 <= self.voicing_threshold <= 1:
            raise NotewrightError(f"voicing_threshold must be from 0 to 1, not {self.voicing_threshold}")
        if self.median_frames < 1 or self.median_frames % 2 == 0:
            raise NotewrightError(f"median_frames must be odd and at least 1, not {self.median_frames}")
        if not (self.shortest_note_s >= 0 and self.note_change_cost >= 0):
            raise NotewrightError("shortest_note_s and note_change_cost cannot be negative")
