"""A drummer repeats a pattern, so the bars most like a passage say which of its faint hits are real."""

from functools import reduce

import numpy as np

# In frames: 1.5 s are judged at a time, by the 4.5 s round them. Their repeats lie from 0.8 to 8 s away.
_BLOCK, _CONTEXT, _NEAREST, _FARTHEST = 128, 128, 70, 700
_REPEATS = 4
# Two lags closer than this, in frames, are the same repeat.
_SAME_LAG = 8


def with_repeats(hit: np.ndarray, weight: float) -> np.ndarray:
    """Move each peak of `hit` (frames, drums) towards its height in the repeats, by up to `weight`.

    A repeat counts as far as it resembles the passage, so music that does not repeat is hardly changed.
    """
    result = hit.astype(np.float32)
    if not weight:
        return result
    margin = _CONTEXT + _FARTHEST
    padded = np.pad(result, ((margin, margin + _BLOCK), (0, 0)))
    highest = _highest_near(padded)
    for start in range(0, len(hit), _BLOCK):
        around, heights = (each[start : start + _BLOCK + 2 * margin] for each in (padded, highest))
        own = heights[margin : margin + _BLOCK]
        pull = sum(
            likeness / _REPEATS * (heights[margin + lag : margin + lag + _BLOCK] - own)
            for lag, likeness in _repeats(around)
        )
        block = result[start : start + _BLOCK]
        # Scaling keeps a peak's shape, and so its time. It may at most double, so no hit comes from nothing.
        block *= np.minimum(1 + weight * pull / (own + 1e-3), 2)[: len(block)]
    return result


def _repeats(around: np.ndarray) -> list[tuple[int, float]]:
    """Return the lags at which the middle of `around` comes again, each with its cosine similarity."""
    own, size = around[_FARTHEST:-_FARTHEST], 2 ** len(around).bit_length()
    spectrum = np.fft.rfft(around, size, axis=0) * np.fft.rfft(own, size, axis=0).conj()
    products = np.fft.irfft(spectrum.sum(axis=1), size)[: 2 * _FARTHEST + 1]
    energy = np.append(0, np.square(around).sum(axis=1, dtype=np.float64).cumsum())
    energies = energy[len(own) :] - energy[: -len(own)]
    likeness = products / np.sqrt(energies * energies[_FARTHEST] + 1e-3)
    likeness[_FARTHEST - _NEAREST + 1 : _FARTHEST + _NEAREST] = 0
    found = []
    for _ in range(_REPEATS):
        best = int(likeness.argmax())
        found.append((best - _FARTHEST, float(likeness[best])))
        likeness[max(best - _SAME_LAG, 0) : best + _SAME_LAG + 1] = 0
    return found


def _highest_near(values: np.ndarray) -> np.ndarray:
    """Take the maximum over two frames to each side, since no drummer repeats to the frame."""
    return reduce(np.maximum, (np.roll(values, shift, axis=0) for shift in range(-2, 3)))
