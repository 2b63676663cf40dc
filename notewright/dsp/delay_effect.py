"""Finds a delay effect in the waveform, where it differs from playing: it copies everything, and exactly.

A copy puts a ripple on the spectrum, and so a peak in the cepstrum at its delay. A sampler that plays a note
twice makes such a peak too, so the delay counts only if nearly every onset is copied.
The constants were chosen on training recordings and rendered music, with and without added delays.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from notewright.chunking import regrouped

_SECTION_S = 30  # A delay is sought in each section this long.
_SHORTEST_LAST_SECTION_S = 8  # A last section that is shorter has the delay of the one before.
_SHORTEST_DELAY_S, _LONGEST_DELAY_S = 0.09, 1.0
_BAND_SHARE = 4  # Onsets are compared in the spectrum's lowest quarter, where a codec keeps the waveform.
_DECIMATION = 10  # The cepstrum is taken at a rate this much lower.
_BOX = np.ones(_DECIMATION, np.float32)
_LEAST_PEAK = 0.06  # In the cepstrum, where a copy of gain g gives up to g / 2.
_FRAME, _FEWEST_FRAMES = 2048, 8
# The delay's gain is this quantile of the frames' gains. One that is hardly softer is a loop, or playing.
_USUAL_QUANTILE, _LARGEST_GAIN = 0.6, 0.75
_MOST_LOUDER_SHARE = 0.2  # A sampler's soft notes also return louder, which a delay's copies never do.
_CLEAR_ONSET_SHARE = 0.4  # A frame counts in full as an onset with this share of a strong onset's flux.
# An onset is copied if it returns within these multiples of the gain, and this share of them must be.
_GAIN_LIMITS, _LEAST_COPIED_SHARE = (0.4, 1.8), 0.86


def find_delay(samples: np.ndarray, sample_rate: int) -> float:
    """Return the seconds after which the mono samples repeat themselves more softly, or 0 if they do not."""
    lag, peak = _cepstral_peak(samples, sample_rate)
    if abs(peak) < _LEAST_PEAK or _copied_share(samples, lag, np.sign(peak)) < _LEAST_COPIED_SHARE:
        return 0.0
    return lag / sample_rate


def _cepstral_peak(samples: np.ndarray, sample_rate: int) -> tuple[int, float]:
    """Return the likeliest delay in samples, and the cepstrum there. An inverted copy makes that negative."""
    # Summing neighbours is a crude low-pass filter, but it keeps a copy a copy, and the transforms short.
    coarse = samples[: len(samples) // _DECIMATION * _DECIMATION].reshape(-1, _DECIMATION) @ _BOX
    first, last = (round(each * sample_rate / _DECIMATION) for each in (_SHORTEST_DELAY_S, _LONGEST_DELAY_S))
    size = -(-max(len(coarse), 4 * last) // 2**13) * 2**13
    magnitudes = np.abs(np.fft.rfft(coarse, size))
    levels = np.log(magnitudes + 1e-4 * magnitudes.max() + 1e-30)
    cepstrum = 2 * np.fft.irfft(levels - levels.mean(), 2 * size)  # Twice as fine, so that no peak is missed.
    best = 2 * first + int(np.abs(cepstrum[2 * first : 2 * last]).argmax())
    left, top, right = cepstrum[best - 1 : best + 2].tolist()
    shift = np.clip(0.5 * (left - right) / (left - 2 * top + right or 1), -1, 1)
    return round((best + shift) * _DECIMATION / 2), top


def _copied_share(samples: np.ndarray, lag: int, sign: float) -> float:
    """Return the share of the onsets that return after `lag` samples, all with about the same gain."""
    count = (len(samples) - lag) // _FRAME
    if count < _FEWEST_FRAMES:
        return 0.0
    window, padded = np.hanning(_FRAME).astype(np.float32), np.pad(samples, (lag, 0))
    frames = (padded[start : start + count * _FRAME].reshape(count, _FRAME) for start in (0, lag, 2 * lag))
    earlier, now, later = (np.fft.rfft(each * window)[:, : _FRAME // 2 // _BAND_SHARE] for each in frames)
    gains, flux = sign * _gains(now, later), _flux(now)
    order = np.argsort(gains)
    usual = gains[order[np.searchsorted(np.cumsum(flux[order] ** 2), _USUAL_QUANTILE * np.sum(flux**2))]]
    louder_share = np.average(gains > 1, weights=_flux(later) ** 2)
    if not 0 < usual < _LARGEST_GAIN or louder_share > _MOST_LOUDER_SHARE:
        return 0.0
    # A delay without feedback does not copy its own copies, so those are no onsets.
    flux = np.minimum(flux, _flux(now - sign * usual * earlier))
    clear = _CLEAR_ONSET_SHARE * np.sort(flux)[int(0.95 * count)]
    is_copied = (gains > _GAIN_LIMITS[0] * usual) & (gains < _GAIN_LIMITS[1] * usual)
    return float(np.average(is_copied, weights=np.minimum(flux / clear, 1) ** 4 + 1e-30))


def _gains(source: np.ndarray, copy: np.ndarray) -> np.ndarray:
    """Fit, for each frame, the gain with which its spectrum in `source` is part of that in `copy`."""
    power = np.abs(source) ** 2
    # A bin counts as far as the copy holds nothing louder there, and it is not near silence.
    weights = 1 / (power + np.abs(copy) ** 2 + 1e-4 * power.max(axis=1, keepdims=True) + 1e-30)
    return (weights * (copy * source.conj()).real).sum(axis=1) / ((weights * power).sum(axis=1) + 1e-9)


def _flux(spectra: np.ndarray) -> np.ndarray:
    """Return each frame's spectral flux: how much its magnitudes rise."""
    return np.diff(np.abs(spectra), axis=0, prepend=0).clip(min=0).sum(axis=1) + 1e-30


class DelayTap:
    """Passes a stream of mono blocks on unchanged, and notes on the way where a delay effect is heard."""

    def __init__(self, blocks: Iterable[np.ndarray], sample_rate: int) -> None:
        self._blocks, self._rate, self._delays_s = blocks, sample_rate, list[float]()

    def __iter__(self) -> Iterator[np.ndarray]:
        for section in regrouped(self._blocks, _SECTION_S * self._rate):
            if len(section) >= _SHORTEST_LAST_SECTION_S * self._rate or not self._delays_s:
                self._delays_s.append(find_delay(section, self._rate))
            yield section

    def delays_s(self, time_s: np.ndarray) -> np.ndarray:
        """Return the delay, or 0, at times in the part of the stream that has passed."""
        return np.take(self._delays_s or [0.0], (time_s // _SECTION_S).astype(int), mode="clip")
