"""Computes the attention paper's input: spectra stretched to 150 BPM, standardised, filtered and stacked."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import torch
from nnAudio.librosa_functions import get_mel
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.fourier import power_spectrum
from notewright.models.arrays import call_with_arrays
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.models.attention.transcriber.stretching import Spectrogram
from notewright.types import midi_to_hz

# The `log-pitch` scale has this many bands a semitone...
BANDS_PER_SEMITONE = 3
# ...from E1, an octave below the lowest pitch symbol.
LOWEST_BAND_MIDI = 28
_SMALLEST_DEVIATION = 1e-8
_LOG_FLOOR = 3e-4  # Of the song's peak: -70 dB.


class Stretcher(nn.Module):
    """Stretches spectra in time as a phase vocoder does. Nothing is resynthesised, so it needs no phases."""

    hann: Tensor

    def __init__(self, settings: AttentionFrontEndSettings) -> None:
        super().__init__()
        self.settings = settings
        self.register_buffer("hann", torch.hann_window(settings.window), persistent=False)

    def forward(self, samples: Tensor, edges_s: Sequence[float]) -> Tensor:
        """Return one segment's stretched magnitudes (frames, bins). `edges_s` bound its sixteenths."""
        half = self.settings.window // 2
        padded = pad(samples[None], (half, half), "reflect" if len(samples) > half else "constant")[0]
        frames, edges = self.settings.frames_per_sixteenth, np.arange(len(edges_s))
        time_s = np.interp(np.arange(edges[-1] * frames) / frames, edges, edges_s)
        positions = torch.from_numpy(time_s * self.settings.sample_rate / self.settings.hop)
        return _between(self.spectra(padded)["magnitudes"], positions)

    def spectra(self, samples: Tensor) -> dict[str, Tensor]:
        """Return the unstretched `magnitudes` (frames, bins)."""
        frames = samples.unfold(0, self.settings.window, self.settings.hop) * self.hann
        return {"magnitudes": power_spectrum(frames, self.settings.window).sqrt()}

    def peak(self, blocks: Iterable[np.ndarray]) -> float:
        return Spectrogram(self.settings, partial(call_with_arrays, self.spectra)).peak(blocks)


def _between(magnitudes: Tensor, positions: Tensor) -> Tensor:
    """Interpolate the magnitudes linearly at fractional frames."""
    positions = positions.clamp(0, len(magnitudes) - 1)
    below = positions.long().to(magnitudes.device)
    above = (below + 1).clamp_max(len(magnitudes) - 1)
    share = positions.frac().to(magnitudes)[:, None]
    return magnitudes.index_select(0, below).lerp(magnitudes.index_select(0, above), share)


class StackedBands(nn.Module):
    """Turns stretched magnitudes, divided by the song's peak, into the encoder's input."""

    filters: Tensor
    mean: Tensor
    deviation: Tensor
    fitted: Tensor

    def __init__(self, settings: AttentionFrontEndSettings) -> None:
        super().__init__()
        self.settings = settings
        filters = _pitch_filters(settings) if settings.scale == "log-pitch" else _mel_filters(settings)
        filters /= np.maximum(filters.sum(axis=1, keepdims=True), 1e-12)
        self.register_buffer("filters", torch.tensor(filters.T, dtype=torch.float32), persistent=False)
        size = filters.shape[1] if settings.scale == "mel" else settings.bands
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("deviation", torch.ones(size))
        self.register_buffer("fitted", torch.tensor(False))

    def forward(self, magnitudes: Tensor, frames: Tensor | None = None) -> Tensor:
        """Map (frames, bins) to (T, stack x bands), with a marker of zeros at each end.

        A padded batch also needs each segment's number of `frames`.
        """
        bands = (self._unstandardised(magnitudes) - self.mean) / self.deviation
        if self.settings.scale == "mel":
            bands = bands @ self.filters
        stack, skip, inside = self.settings.stack, self.settings.skip, torch.ones_like(bands[..., :1])
        if frames is not None:
            inside = (inside.cumsum(dim=1) <= frames[:, None, None]).to(bands.dtype)
        stacked = pad(bands * inside, (0, 0, stack // 2, (stack - 1) // 2)).unfold(-2, stack, skip)
        return pad(stacked.transpose(-2, -1).flatten(-2) * inside[..., ::skip, :], (0, 0, 1, 1))

    def fit(self, pieces: Iterable[np.ndarray]) -> None:
        """Take the mean and deviation from the training set's magnitudes."""
        count, moments = 0, torch.zeros(2, len(self.mean), dtype=torch.float64)
        for magnitudes in pieces:
            values = self._unstandardised(torch.as_tensor(magnitudes, device=self.mean.device)).cpu().double()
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


def _mel_filters(settings: AttentionFrontEndSettings) -> np.ndarray:
    return get_mel(settings.sample_rate, settings.window, settings.bands, htk=False, norm=None)


def _pitch_filters(settings: AttentionFrontEndSettings) -> np.ndarray:
    """Return triangular filters. None is narrower than a bin, so that the low ones interpolate."""
    pitches = LOWEST_BAND_MIDI + (np.arange(settings.bands) - 1) / BANDS_PER_SEMITONE
    centres = midi_to_hz(pitches)[:, None] * settings.window / settings.sample_rate
    widths = np.maximum(centres * (2 ** (1 / 12 / BANDS_PER_SEMITONE) - 1), 1)
    return np.maximum(1 - np.abs(np.arange(settings.window // 2 + 1) - centres) / widths, 0)
