"""The attention model's settings."""

import math
from dataclasses import dataclass
from typing import Literal

from notewright.errors import NotewrightError

# Every recording is stretched to 150 BPM.
_SIXTEENTHS_PER_S = 10


@dataclass(frozen=True)
class AttentionFrontEndSettings:
    """Sets the spectra and the bands that the encoder reads. The defaults are the paper's.

    Args:
        sample_rate: In Hz.
        window: The STFT's Hann window, in samples.
        hop: In samples. It must divide 0.1 s, which is a sixteenth at 150 BPM.
        scale: `mel` standardises each linear bin and then filters, with no logarithm. `log-mel` filters,
            takes the logarithm and standardises each band. `log-pitch` has three bands a semitone from E1 up,
            standardised together, so that a transposition is a shift.
        bands: How many filters.
        stack: Frames joined into one step of the encoder.
        skip: Frames from one step to the next.
    """

    sample_rate: int = 44100
    window: int = 2048
    hop: int = 441
    scale: Literal["mel", "log-mel", "log-pitch"] = "mel"
    bands: int = 229
    stack: int = 5
    skip: int = 1

    def __post_init__(self) -> None:
        if min(self.sample_rate, self.window, self.hop, self.bands, self.stack, self.skip) < 1:
            raise NotewrightError("the front end's sizes must be at least 1")
        if self.sample_rate % (_SIXTEENTHS_PER_S * self.hop) or self.skip > self.frames_per_sixteenth:
            raise NotewrightError("the front end's hop must divide 0.1 s, and hop x skip be at most 0.1 s")

    @property
    def frames_per_sixteenth(self) -> int:
        return self.sample_rate // (_SIXTEENTHS_PER_S * self.hop)

    @property
    def steps_per_sixteenth(self) -> float:
        return self.frames_per_sixteenth / self.skip

    def steps(self, sixteenths: int) -> int:
        """Return T, the number of encoder steps for a segment, with its two markers."""
        return math.ceil(sixteenths * self.frames_per_sixteenth / self.skip) + 2


@dataclass(frozen=True)
class AttentionNetworkSettings:
    """Sets the sizes of the encoder-decoder. The defaults are the paper's.

    Args:
        encoder_layers: Bidirectional LSTM layers.
        encoder_size: Units per direction.
        dropout: After every encoder layer.
        decoder_size: Units of the decoder's LSTM cell.
        attention_size: The hidden size of the attention's score.
        location_filters: Filters over the previous attention.
        location_width: Their width in encoder steps.
        stem_channels: The width of a convolutional stem before the encoder; 0, as in the paper, is none.
            It needs the `log-pitch` scale.
    """

    encoder_layers: int = 5
    encoder_size: int = 300
    dropout: float = 0.2
    decoder_size: int = 200
    attention_size: int = 200
    location_filters: int = 10
    location_width: int = 100
    stem_channels: int = 0


@dataclass(frozen=True)
class AttentionDecoderSettings:
    """Decides how the symbols of overlapping windows become one score.

    Args:
        window_bars: Bars decoded at a time, 2 to 8. The first and last half bar are only context.
        timing: Within its window an event starts at the sum of the `values` before it, or where its
            `attention` peaks, so that one wrong value does not shift the notes after it.
    """

    window_bars: int = 8
    timing: Literal["values", "attention"] = "values"

    def __post_init__(self) -> None:
        if not 2 <= self.window_bars <= 8:
            raise NotewrightError(f"window_bars must be from 2 to 8, not {self.window_bars}")
