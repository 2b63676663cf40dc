"""Mixes channels down to mono, and repairs inverted channels and DC offsets on the way.

An ordinary recording comes out as the exact mean of its channels.
"""

from collections.abc import Iterable, Iterator

import numpy as np

# Spaced microphones can be mildly anticorrelated. This much means that a wire or a plug-in is inverted.
_OPPOSITE_CORRELATION = -0.75
_CROSSFADE_SAMPLES = 256  # A channel's sign changes over this many samples, so that it does not click.
_STATISTICS_STRIDE = 31  # Correlations and levels are estimated from every 31st sample, for speed.
_OFFSET_WINDOW_S = 0.1  # The DC offset is the median of the means of windows this long.
_NEGLIGIBLE_OFFSET = 0.01  # An offset below this share of the RMS level is left in.


def in_phase(segments: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield the segments (samples, channels), inverting any channel that would cancel the loudest one."""
    covariance, previous = np.zeros((1, 1)), None
    for segment in segments:
        sparse = segment[::_STATISTICS_STRIDE].T.astype(np.float64, order="C")
        sparse -= sparse.mean(axis=1, keepdims=True)
        covariance = covariance + np.einsum("an,bn->ab", sparse, sparse)
        signs = _signs(covariance)
        corrected = segment * signs if signs.min() < 0 else segment
        if previous is not None and (previous != signs).any():
            head = segment[:_CROSSFADE_SAMPLES]
            faded = head * np.linspace(previous, signs, len(head), dtype=np.float32)
            corrected = np.concatenate([faded, corrected[len(head) :]])
        previous = signs
        yield corrected


def channel_mean(segment: np.ndarray) -> np.ndarray:
    """Average the channels of (samples, channels)."""
    # Column by column: NumPy's mean over a short last axis is far slower.
    total = segment[:, 0].copy()
    for channel in segment.T[1:]:
        total += channel
    total /= segment.shape[1]
    return total


def without_offset(segments: Iterable[np.ndarray], sample_rate: float) -> Iterator[np.ndarray]:
    """Subtract a DC offset, which would click against the silence around the recording.

    Unlike a high-pass filter this shifts no phase, and does nothing at all where there is no offset.
    """
    window = round(_OFFSET_WINDOW_S * sample_rate)
    previous = None
    for segment in segments:
        too_short_to_judge = len(segment) < 16 * window
        offset = previous if previous is not None and too_short_to_judge else _offset(segment, window)
        if previous is not None and previous != offset:
            yield segment - np.linspace(previous, offset, len(segment), dtype=np.float32)
        else:
            yield segment - np.float32(offset) if offset else segment
        previous = offset


def _signs(covariance: np.ndarray) -> np.ndarray:
    """Return 1 or -1 for each channel, so that none opposes the loudest. The first always keeps its sign."""
    power = np.diag(covariance)
    loudest = np.argmax(power)
    opposed = covariance[loudest] < _OPPOSITE_CORRELATION * np.sqrt(power * power[loudest])
    return np.where(opposed == opposed[0], 1, -1).astype(np.float32)


def _offset(segment: np.ndarray, window: int) -> float:
    """Estimate the DC offset as the median of short windows' means. Return 0 if those disagree."""
    window = max(1, min(window, len(segment) // 16))
    windows = segment[: len(segment) // window * window].reshape(-1, window)
    means = windows.mean(axis=1, dtype=np.float64)
    offset = _median(means)
    level = np.sqrt(np.mean(np.square(segment[::_STATISTICS_STRIDE])))
    return offset if abs(offset) > max(_NEGLIGIBLE_OFFSET * level, 3 * _median(abs(means - offset))) else 0.0


def _median(values: np.ndarray) -> float:
    # np.median would import numpy.ma, which slows the command's start.
    return float(np.sort(values)[len(values) // 2])
