"""Combined frequency and periodicity (Su and Yang, 2015), with the gain of z-CFP (Shao et al., 2023).

Every sequence here is real and even, so only its first half is ever stored or transformed.
nnAudio is not used: its CFP fails on current SciPy and lacks the gain, and its STFT would need 256 MB of
kernels at the singing papers' 8,000 points.
"""

import numpy as np
import torch
from torch import Tensor, nn

from notewright.dsp.cfp_settings import CfpSettings
from notewright.dsp.fourier import cosine_transform, fft_power_spectrum
from notewright.dsp.precision import full_precision

SPECTRUM, SPECTRUM_OF_CEPSTRUM, CEPSTRUM = range(3)
"""The order of the maps: Z0, Z2 and Z1 in the papers."""

# The papers' exponents, which compress the spectrum and the cepstrum.
_SPECTRUM_POWER, _CEPSTRUM_POWER = 0.24, 0.6
_BLACKMAN_HARRIS = (0.35875, 0.48829, 0.14128, 0.01168)
# z-CFP's gain grows up to this frequency, and is constant above it.
_GAIN_STOPS_HZ = 4000.0
_TINY = 1e-30
# Filter banks are multiplied in blocks of this many rows, which skips most of their zeros.
_ROWS_PER_BAND = 48
# On a CPU, frames go through in groups whose spectra stay in the cache.
_BINS_PER_CPU_GROUP = 2**17


class Cfp(nn.Module):
    """Computes unscaled CFP maps (batch, 3, frames, rows), in float32 under any autocast."""

    window: Tensor
    gain: Tensor
    kept_lags: Tensor
    kept_bins: Tensor

    def __init__(self, settings: CfpSettings) -> None:
        super().__init__()
        self.settings = settings
        first_lag = round(settings.sample_rate / (settings.highest_pitch_hz or settings.highest_hz))
        first_bin = round(settings.lowest_hz * settings.dft_size / settings.sample_rate)
        places = torch.arange(settings.dft_size // 2 + 1)
        # The papers cut one lag more from the mirrored half, which the even part shares between both.
        self.register_buffer("kept_lags", ((places - first_lag).sign() + 1) / 2, persistent=False)
        self.register_buffer("kept_bins", (places >= first_bin).float(), persistent=False)
        window = torch.signal.windows.general_cosine(settings.window, a=_BLACKMAN_HARRIS, dtype=torch.float64)
        self.register_buffer("window", (window / window.norm()).float(), persistent=False)
        self.register_buffer("gain", torch.from_numpy(_even_gain(settings)).float(), persistent=False)
        self.frequency_bank = _Bank(frequency_filters(settings))
        lags = lag_filters(settings)
        lags[:first_lag] = 0
        self.lag_bank = _Bank(lags)

    def forward(self, samples: Tensor, inside: Tensor | None = None) -> Tensor:
        """Transform the frames `samples[:, t * hop : t * hop + window]`, unpadded so that chunks join.

        `inside`, shaped like `samples`, is false on padding: the window is normalised over its other taps.
        """
        size, hop = self.settings.window, self.settings.hop
        with torch.no_grad(), full_precision(samples.device):
            frames = samples.float().unfold(-1, size, hop) * self.window
            if inside is not None:
                energy = inside.float().unfold(-1, size, hop) @ self.window.square()
                frames *= energy.clamp_min(_TINY).rsqrt()[..., None]
            flat = frames.flatten(0, 1)
            in_groups = flat.is_cpu and not torch.jit.is_tracing()
            group = max(_BINS_PER_CPU_GROUP // len(self.gain), 1) if in_groups else len(flat)
            maps = torch.cat([self._maps(part) for part in flat.split(group)])
            return maps.unflatten(0, frames.shape[:2]).transpose(1, 2)

    def centred(self, samples: Tensor, first_sample: int = 0) -> Tensor:
        """Transform whole signals (batch, n), centring a frame on each `first_sample + t * hop` below n."""
        size, hop = self.settings.window, self.settings.hop
        count = -((first_sample - samples.shape[-1]) // hop)
        if count < 1:
            return samples.new_zeros((len(samples), 3, 0, self.settings.rows), dtype=torch.float32)
        before = size // 2 - first_sample
        padding = (before, (count - 1) * hop + size - before - samples.shape[-1])
        return self(nn.functional.pad(samples, padding), nn.functional.pad(torch.ones_like(samples), padding))

    def _maps(self, frames: Tensor) -> Tensor:
        spectrum = _rectified_power(fft_power_spectrum(frames, self.settings.dft_size), _SPECTRUM_POWER / 2)
        cepstrum = _rectified_power(cosine_transform(spectrum * self.gain), _CEPSTRUM_POWER)
        second = cosine_transform(cepstrum * self.kept_lags).relu_() * self.kept_bins
        return torch.stack([*map(self.frequency_bank, (spectrum, second)), self.lag_bank(cepstrum)], dim=1)


def frequency_filters(settings: CfpSettings) -> np.ndarray:
    """Return the filters (bins, rows) for spectra. One that reaches no second bin copies the nearest."""
    bins_per_hz = settings.dft_size / settings.sample_rate
    filters = _triangles(_bins_hz(settings)[: round(settings.highest_hz * bins_per_hz) + 1], settings)
    if settings.interpolate:
        return filters
    nearest = np.rint(settings.centres_hz * bins_per_hz).astype(int)
    narrow = 1 + np.flatnonzero(nearest[:-2] == nearest[2:])
    filters[:, narrow] = 0
    filters[nearest[narrow], narrow] = 1
    return filters


def lag_filters(settings: CfpSettings) -> np.ndarray:
    """Return the filters (lags, rows) for cepstra. They start at lag 0, which no filter takes."""
    lags = np.arange(1, round(settings.sample_rate / settings.lowest_hz) + 1)
    return _triangles(np.concatenate([[0.0], settings.sample_rate / lags]), settings)


class _Bank(nn.Module):
    """Multiplies by a banded matrix, one dense block at a time."""

    filters: Tensor

    def __init__(self, filters: np.ndarray) -> None:
        super().__init__()
        self.register_buffer("filters", torch.from_numpy(filters).float(), persistent=False)
        self.bands = []
        for first in range(0, filters.shape[1], _ROWS_PER_BAND):
            rows = slice(first, first + _ROWS_PER_BAND)
            used = np.flatnonzero(filters[:, rows].any(axis=1))
            self.bands.append((slice(int(used[0]), int(used[-1]) + 1) if len(used) else slice(1), rows))

    def forward(self, values: Tensor) -> Tensor:
        return torch.cat([values[:, bins] @ self.filters[bins, rows] for bins, rows in self.bands], dim=1)


def _rectified_power(values: Tensor, exponent: float) -> Tensor:
    """Return relu(values) ** exponent, several times faster than `pow`. Silence stays exactly 0."""
    floor = _TINY**exponent
    powered = values.clamp_min(_TINY).log_().mul_(exponent).exp_()
    return nn.functional.threshold(powered, 1.01 * floor, 0.0, inplace=True)


def _bins_hz(settings: CfpSettings) -> np.ndarray:
    # The published front ends stretch the bins by one part in N/2, and their reference values depend on it.
    return np.linspace(0, settings.sample_rate / 2, settings.dft_size // 2)


def _even_gain(settings: CfpSettings) -> np.ndarray:
    """Return the even part of z-CFP's gain, which is all that reaches the real part of a DFT.

    The published gain is mirrored about (N - 1)/2, so it is not quite even.
    """
    gain = np.exp(settings.gain_per_hz * np.minimum(_bins_hz(settings), _GAIN_STOPS_HZ))
    return (np.concatenate([gain, gain[-1:]]) + np.concatenate([gain[:1], gain])) / 2


def _triangles(positions_hz: np.ndarray, settings: CfpSettings) -> np.ndarray:
    centres, positions = settings.centres_hz, positions_hz[:, None]
    rising = (positions - centres[:-2]) / (centres[1:-1] - centres[:-2])
    falling = (centres[2:] - positions) / (centres[2:] - centres[1:-1])
    filters = np.minimum(rising, falling).clip(min=0)
    if settings.interpolate:
        spacing_hz = np.abs(np.gradient(positions_hz[1:]))[:, None]
        filters[1:] = np.maximum(filters[1:], 1 - np.abs(positions[1:] - centres[1:-1]) / spacing_hz)
        filters /= np.maximum(filters.sum(axis=0), _TINY)
    return np.pad(filters, ((0, 0), (1, 0)))
