"""From channels to one clean line. An ordinary recording comes out as the exact mean of its channels."""

from collections.abc import Iterable, Iterator

import numpy as np

# Spaced microphones can be mildly anticorrelated. This much means that a wire or a plug-in is inverted.
_OPPOSITE_CORRELATION = -0.75
_CROSSFADE_SAMPLES = 256
_STATISTICS_STRIDE = 31
_OFFSET_WINDOW_S = 0.1
_NEGLIGIBLE_OFFSET = 0.01  # Of the RMS level.


def in_phase(segments: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """(samples, channels), with any channel inverted that would cancel the loudest one."""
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
    power = np.diag(covariance)
    loudest = np.argmax(power)
    opposed = covariance[loudest] < _OPPOSITE_CORRELATION * np.sqrt(power * power[loudest])
    return np.where(opposed == opposed[0], 1, -1).astype(np.float32)


def _offset(segment: np.ndarray, window: int) -> float:
    """The level that most short windows are centred on, or 0 if they do not agree on one."""
    window = max(1, min(window, len(segment) // 16))
    windows = segment[: len(segment) // window * window].reshape(-1, window)
    means = windows.mean(axis=1, dtype=np.float64)
    offset = _middle(means)
    level = np.sqrt(np.mean(np.square(segment[::_STATISTICS_STRIDE])))
    return offset if abs(offset) > max(_NEGLIGIBLE_OFFSET * level, 3 * _middle(abs(means - offset))) else 0.0


def _middle(values: np.ndarray) -> float:
    # np.median would import numpy.ma, which slows the command's start.
    return float(np.sort(values)[len(values) // 2])
