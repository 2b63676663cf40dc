"""The band model's settings, and what its frames and classes stand for."""

from dataclasses import dataclass

from notewright.clock import FrameClock
from notewright.dsp.tuning import check_tuning
from notewright.errors import NotewrightError, unknown
from notewright.parts import BASS, GUITAR, KEYS, OTHER, PARTS, VOICE

CLOCK = FrameClock(sample_rate=22_050, hop=256)
"""The frames of the drums."""
BASS_CLOCK = FrameClock(CLOCK.sample_rate, 2 * CLOCK.hop)
COLUMN_CLOCK = FrameClock(CLOCK.sample_rate, 8 * CLOCK.hop, first_sample=3 * CLOCK.hop)
"""The columns in which parts are told apart. Each is made of four of the bass's frames."""

# The network reads six octaves from C1, and the bass is sought up to D#4.
LOWEST_MIDI, PITCHES, BASS_PITCHES = 24, 72, 40
PITCHED_PARTS = VOICE, GUITAR, KEYS, OTHER, BASS
"""The order of the outputs `part` and `playing`."""
ACCOMPANIMENT = GUITAR, KEYS, OTHER
"""The parts whose notes come from `nmp`."""

DRUM_KEYS = (36, 36), (38, 38), (42, 46), (43, 47), (51, 49)
"""For each class of `parts.KIT`, the General MIDI key that is written, and that of its variant."""
VARIANT_KEYS = 46, 47, 48, 50, 49, 52, 55, 57
"""The keys that count as their class's variant: an open hi-hat, a high tom or a crash."""


@dataclass(frozen=True)
class BandFrontEndSettings:
    """It has no settings."""


@dataclass(frozen=True)
class BandNetworkSettings:
    """The two networks.

    Args:
        drum_width: Channels of the drum network's convolutions over time.
        drum_blocks: How many of them there are.
        width: Channels for each pitch in the network of the bass and the parts. Its coarse blocks have twice
            as many.
        blocks: How many coarse blocks there are.
    """

    drum_width: int = 112
    drum_blocks: int = 8
    width: int = 32
    blocks: int = 3


@dataclass(frozen=True)
class BandDecoderSettings:
    """Thresholds are probabilities. The defaults were chosen for the bundled weights, on validation data.

    Args:
        parts: The parts to transcribe. None is all of them.
        playing_threshold: How sure the network must be, for some seconds on end, that drums or a bass play.
        singing_threshold: The same for a voice.
        kick_threshold: For a hit of the kick drum.
        snare_threshold: For the snare.
        hi_hat_threshold: For the hi-hat.
        tom_threshold: For a tom.
        cymbal_threshold: For a ride or a crash.
        rival_threshold: For the less likely of a hi-hat and a cymbal at one moment, which sound much alike.
        hi_hat_weight: How much more a hi-hat's probability counts in that comparison. Hi-hats are commoner in
            songs than in training, which gives many of their hits to other drums.
        repeat_weight: How far a hit's probability is moved towards that in similar bars, from 0 to 1.
        bass_onset_threshold: For a bass note that repeats the pitch before it.
        bass_change_cost: The cost, in nats, of a change of the bass's pitch.
        bass_rest_cost: The cost, in nats a frame, of a rest in the bass. Below 0 it favours rests.
        voice_threshold: How much a note of `melody` must sound like a voice to be kept.
        accompaniment_threshold: The same for a note of `nmp` and an instrument, beside a voice or a bass.
        nmp_threshold: Beside a voice or a bass, which mask the other notes, this replaces the onset and frame
            thresholds of `nmp`. It acts before decoding, so `model.tune` cannot search it.
        least_share: Guitar, keys or other gets its own part only with this share of their notes.
        tuning_hz: The pitch of A4. None follows the recording's own tuning.
    """

    parts: tuple[str, ...] | None = None
    playing_threshold: float = 0.8
    singing_threshold: float = 0.68
    kick_threshold: float = 0.5
    snare_threshold: float = 0.45
    hi_hat_threshold: float = 0.25
    tom_threshold: float = 0.55
    cymbal_threshold: float = 0.3
    rival_threshold: float = 0.8
    bass_onset_threshold: float = 0.65
    bass_change_cost: float = 7.0
    bass_rest_cost: float = -0.9
    voice_threshold: float = 0.02
    accompaniment_threshold: float = 0.35
    nmp_threshold: float = 0.13
    least_share: float = 0.2
    tuning_hz: float | None = None
    repeat_weight: float = 0.6
    hi_hat_weight: float = 1.5

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        if not (0 <= self.repeat_weight <= 1 and self.hi_hat_weight > 0):
            raise NotewrightError("repeat_weight must be from 0 to 1, and hi_hat_weight above 0")
        if self.parts is not None and not self.parts:
            raise NotewrightError(f"name at least one part: {', '.join(PARTS)}")
        for name in self.parts or ():
            if name not in PARTS:
                raise unknown("part", name, PARTS)

    def wants(self, *names: str) -> bool:
        """Whether any of these parts is to be transcribed."""
        return self.parts is None or not set(names).isdisjoint(self.parts)
