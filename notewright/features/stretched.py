"""The attention paper's front end: spectra brought to 150 BPM, standardised, filtered and stacked."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from nnAudio.librosa_functions import get_mel
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.chunking import Chunking, Windows
from notewright.errors import NotewrightError
from notewright.types import midi_to_hz

TEMPO_BPM = 150
BANDS_PER_SEMITONE = 3
LOWEST_BAND_MIDI = 28
_SIXTEENTHS_PER_S = 10
_BLOCK_FRAMES = 512
_SMALLEST_DEVIATION = 1e-8
_LOG_FLOOR = 3e-4  # Of the song's peak: -70 dB.


@dataclass(frozen=True)
class AttentionFrontEnd:
    """The defaults are the paper's.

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
        """T: the encoder's steps, with the two markers."""
        return math.ceil(sixteenths * self.frames_per_sixteenth / self.skip) + 2


class Stretcher(nn.Module):
    """A phase vocoder's magnitudes. Nothing is resynthesised, so its phases are not needed."""

    hann: Tensor

    def __init__(self, settings: AttentionFrontEnd) -> None:
        super().__init__()
        self.settings = settings
        self.register_buffer("hann", torch.hann_window(settings.window), persistent=False)

    def forward(self, samples: Tensor, tempo_bpm: float, sixteenths: int) -> Tensor:
        """One segment as (frames, bins)."""
        half = self.settings.window // 2
        padded = pad(samples[None], (half, half), "reflect" if len(samples) > half else "constant")[0]
        frames = torch.arange(sixteenths * self.settings.frames_per_sixteenth, dtype=torch.float64)
        return _between(self._magnitudes(padded), frames * TEMPO_BPM / tempo_bpm)

    def stream(
        self, blocks: Iterable[np.ndarray], tempo_bpm: float, start_s: float = 0.0
    ) -> Iterator[Tensor]:
        """A whole recording in pieces of (frames, bins). It may start before the audio, in silence."""
        rate, first = TEMPO_BPM / tempo_bpm, start_s * self.settings.sample_rate / self.settings.hop
        done = max(0, math.ceil(-first / rate))
        yield self.hann.new_zeros(done, self.settings.window // 2 + 1)
        for number, magnitudes in enumerate(self._blocks(blocks)):
            block_start = number * _BLOCK_FRAMES
            until = max(done, math.ceil((block_start + len(magnitudes) - 1 - first) / rate))
            frames = torch.arange(done, until, dtype=torch.float64)
            yield _between(magnitudes, first + frames * rate - block_start)
            done = until

    def peak(self, blocks: Iterable[np.ndarray]) -> float:
        """A recording's largest magnitude, by which it is divided. 1 for silence."""
        return max((float(magnitudes.max()) for magnitudes in self._blocks(blocks)), default=0.0) or 1.0

    def _blocks(self, blocks: Iterable[np.ndarray]) -> Iterator[Tensor]:
        """Unstretched frames. Each block ends with the first frame of the next."""
        window, hop = self.settings.window, self.settings.hop
        span = _BLOCK_FRAMES * hop
        windows = Windows(blocks, Chunking(span + window, span, window // 2, 0, _BLOCK_FRAMES))
        for number, samples in enumerate(windows):
            frames = min(_BLOCK_FRAMES, (windows.steps_read - number * span) // hop + 1)
            if frames > 0:
                yield self._magnitudes(
                    torch.tensor(samples[: frames * hop + window], device=self.hann.device)
                )

    def _magnitudes(self, samples: Tensor) -> Tensor:
        spectra = torch.fft.rfft(samples.unfold(0, self.settings.window, self.settings.hop) * self.hann)
        return (spectra.real.square() + spectra.imag.square()).sqrt()  # Several times faster than abs().


def _between(magnitudes: Tensor, positions: Tensor) -> Tensor:
    positions = positions.clamp(0, len(magnitudes) - 1)
    below = positions.long().to(magnitudes.device)
    above = (below + 1).clamp_max(len(magnitudes) - 1)
    share = positions.frac().to(magnitudes)[:, None]
    return magnitudes.index_select(0, below).lerp(magnitudes.index_select(0, above), share)


class StackedBands(nn.Module):
    """From stretched magnitudes, divided by the song's peak, to the encoder's input."""

    filters: Tensor
    mean: Tensor
    deviation: Tensor
    fitted: Tensor

    def __init__(self, settings: AttentionFrontEnd) -> None:
        super().__init__()
        self.settings = settings
        filters = _pitch_filters(settings) if settings.scale == "log-pitch" else _mel_filters(settings)
        filters /= np.maximum(filters.sum(axis=1, keepdims=True), 1e-12)
        self.register_buffer("filters", torch.tensor(filters.T, dtype=torch.float32), persistent=False)
        size = filters.shape[1] if settings.scale == "mel" else settings.bands
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("deviation", torch.ones(size))
        self.register_buffer("fitted", torch.tensor(False))

    def forward(self, magnitudes: Tensor) -> Tensor:
        """(frames, bins) -> (T, stack x bands), with a zero marker at each end."""
        bands = (self._unstandardised(magnitudes) - self.mean) / self.deviation
        if self.settings.scale == "mel":
            bands = bands @ self.filters
        stack, skip = self.settings.stack, self.settings.skip
        stacked = pad(bands, (0, 0, stack // 2, (stack - 1) // 2)).unfold(0, stack, skip)
        return pad(stacked.transpose(1, 2).flatten(1), (0, 0, 1, 1))

    def fit(self, pieces: Iterable[Tensor]) -> None:
        """Take the mean and deviation from the training set's magnitudes."""
        count, moments = 0, torch.zeros(2, len(self.mean), dtype=torch.float64)
        for magnitudes in pieces:
            values = self._unstandardised(magnitudes).cpu().double()
            count += len(values)
            moments += torch.stack([values.sum(dim=0), values.square().sum(dim=0)])
        if self.settings.scale == "log-pitch":
            moments = moments.mean(dim=1, keepdim=True)
        mean, square = moments / max(count, 1)
        self.mean.copy_(mean)
        self.deviation.copy_((square - mean**2).clamp_min(0).sqrt().clamp_min(_SMALLEST_DEVIATION))
        self.fitted.fill_(True)

    def _unstandardised(self, magnitudes: Tensor) -> Tensor:
        return magnitudes if self.settings.scale == "mel" else (magnitudes @ self.filters + _LOG_FLOOR).log()


def _mel_filters(settings: AttentionFrontEnd) -> np.ndarray:
    return get_mel(settings.sample_rate, settings.window, settings.bands, htk=False, norm=None)


def _pitch_filters(settings: AttentionFrontEnd) -> np.ndarray:
    """Triangles, none narrower than a bin, so that the low ones interpolate."""
    pitches = LOWEST_BAND_MIDI + (np.arange(settings.bands) - 1) / BANDS_PER_SEMITONE
    centres = midi_to_hz(pitches)[:, None] * settings.window / settings.sample_rate
    widths = np.maximum(centres * (2 ** (1 / 12 / BANDS_PER_SEMITONE) - 1), 1)
    return np.maximum(1 - np.abs(np.arange(settings.window // 2 + 1) - centres) / widths, 0)
