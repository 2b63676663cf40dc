"""Spectrograms on a scale of pitch, and the harmonic stacking that lets all pitches share weights."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.fourier import power_spectrum
from notewright.dsp.precision import autocast_early

# Pitch is read below 2.5 kHz, where a quarter of the sample rate makes long windows cheap.
DECIMATION = 4
# A frame whose mean `compressed` level is lower, some 50 dB below the usual one, counts as silent.
SILENT_LEVEL = 0.05
# The samples that one matrix product decimates, and how far its low-pass reaches to each side.
_BLOCK, _FILTER_REACH = 128, 32


def constant(table: np.ndarray) -> Tensor:
    """Round a table to values that float16 holds exactly, which take half the room in an export."""
    return torch.from_numpy(table).half().float()


class Decimator(nn.Module):
    """Keeps the lowest quarter of the spectrum, at a quarter of the rate. Lengths are multiples of 128."""

    low_pass: Tensor

    def __init__(self) -> None:
        super().__init__()
        offsets = np.arange(-_FILTER_REACH, _BLOCK + _FILTER_REACH)[:, None] - np.arange(
            0, _BLOCK, DECIMATION
        )
        taper = np.cos(np.pi / 2 * np.minimum(abs(offsets) / _FILTER_REACH, 1)) ** 2
        self.register_buffer("low_pass", constant(np.sinc(offsets / DECIMATION) * taper / DECIMATION), False)

    def forward(self, audio: Tensor) -> Tensor:
        blocks = pad(audio, (_FILTER_REACH, _FILTER_REACH)).unfold(1, len(self.low_pass), _BLOCK)
        return (blocks @ self.low_pass).flatten(1)


class BandSpectrogram(nn.Module):
    """Maps (batch, samples) to magnitudes (batch, frames, bands). Frame t is centred on sample t * hop.

    The bands are triangles between neighbouring `edges_hz`, so there are two edges more than bands.
    """

    window: Tensor
    bands: Tensor

    def __init__(self, sample_rate: float, window: int, hop: int, edges_hz: np.ndarray) -> None:
        super().__init__()
        self.hop = hop
        bins_hz = np.fft.rfftfreq(window, 1 / sample_rate)[:, None]
        widths_hz = np.maximum((edges_hz[2:] - edges_hz[:-2]) / 2, bins_hz[1])
        weights = np.maximum(1 - abs(bins_hz - edges_hz[1:-1]) / widths_hz, 0)
        self.register_buffer("window", constant(np.hanning(window + 1)[:-1]), False)
        self.register_buffer("bands", constant(weights / np.sqrt(weights.sum(axis=0))), False)

    def forward(self, audio: Tensor) -> Tensor:
        return self.magnitudes(audio) @ self.bands

    def magnitudes(self, audio: Tensor) -> Tensor:
        """Return (batch, frames, bins), before the bins are gathered into bands."""
        size = len(self.window)
        frames = pad(audio, (size // 2, size // 2 - 1)).unfold(1, size, self.hop)
        return power_spectrum(frames * self.window, size).sqrt()


def compressed(magnitudes: Tensor, gain: float) -> Tensor:
    """Take the logarithm relative to the usual level, in which silent frames have no say."""
    level = magnitudes.mean(dim=2, keepdim=True)
    usual = (level * level).sum(dim=1, keepdim=True) / (level.sum(dim=1, keepdim=True) + 1e-9)
    return (1 + magnitudes * (gain / (usual + 1e-5))).log()


def mean_while_sounding(values: Tensor, sounding: Tensor, dim: int) -> Tensor:
    """Average over time without the silence, which would otherwise fill most of a recording's last window."""
    weights = sounding.float()
    shares = weights / (weights.sum(dim=dim, keepdim=True) + 1e-3)
    return (values * shares.to(values.dtype)).sum(dim=dim, keepdim=True)


def harmonic_rows(harmonics: Sequence[float], pitches: int, rows: int, per_semitone: int) -> np.ndarray:
    """For each pitch, list the rows of a spectrogram on which its harmonics lie, or -1 outside it.

    The spectrogram has `per_semitone` rows to a semitone, and its first group is the lowest pitch's.
    """
    shifts = [round(12 * per_semitone * math.log2(h)) + row for h in harmonics for row in range(per_semitone)]
    places = per_semitone * np.arange(pitches)[:, None] + shifts
    return np.where((places >= 0) & (places < rows), places, -1)


class HarmonicStack(nn.Module):
    """Joins spectrograms (batch, frames, rows) into an image (batch, channels, frames, pitches).

    `rows` has each spectrogram's `harmonic_rows`, and `sizes` its number of rows. Two more channels tell
    each pitch how high it lies.
    """

    places: Tensor
    extra: Tensor

    def __init__(self, rows: Sequence[np.ndarray], sizes: Sequence[int]) -> None:
        super().__init__()
        starts, pitch = np.cumsum([0, *sizes]), np.arange(len(rows[0]))[:, None]
        silent = starts[-1]
        places = [np.where(each < 0, silent, each + start) for each, start in zip(rows, starts, strict=False)]
        places += [silent + 1 + pitch, silent + 1 + abs(2 * pitch - len(pitch) + 1)]
        self.pitches, self.channels = np.hstack(places).shape
        self.register_buffer("places", torch.from_numpy(np.hstack(places).ravel()), False)
        self.register_buffer("extra", constant(np.append(-1, np.linspace(-2, 2, len(pitch)))), False)

    def forward(self, *spectrograms: Tensor) -> Tensor:
        first = spectrograms[0]
        joined = torch.cat([*spectrograms, self.extra + 0 * first[..., :1]], dim=2)
        stacked = autocast_early(joined).flatten(0, 1).t().contiguous().index_select(0, self.places)
        stacked = stacked.t().contiguous()
        return stacked.reshape(-1, int(first.shape[1]), self.pitches, self.channels).permute(0, 3, 1, 2)
