"""The arithmetic of tunings. A tuning is the pitch of A4, in Hz or in semitones from 440 Hz."""

import math

import numpy as np

from notewright.errors import NotewrightError
from notewright.types import STANDARD_HZ as STANDARD_HZ

# About a fourth either way, which holds every historical pitch. A value outside is taken for a slip.
_LIMITS_HZ = (330.0, 550.0)


def tuning_of(pitch_midi: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return how far the pitches lie from equal temperament at 440 Hz, and how well they agree on that.

    The distance is a weighted circular mean, from -0.5 to 0.5 semitones. The agreement is from 0 to 1.
    """
    if not (total := float(np.sum(weights))) > 0:
        return 0.0, 0.0
    mean = np.sum(weights * np.exp(2j * np.pi * pitch_midi)) / total
    return float(np.angle(mean) / (2 * np.pi)), float(np.abs(mean))


def tuning_semitones(hz: float) -> float:
    """Convert an A4 in Hz to semitones above 440 Hz."""
    return 12 * math.log2(hz / STANDARD_HZ)


def tuning_hz(semitones: float) -> float:
    """Convert semitones above 440 Hz to an A4 in Hz."""
    return STANDARD_HZ * 2 ** (semitones / 12)


def check_tuning(hz: float | None) -> None:
    """Raise an error if `hz` is not a plausible A4."""
    low, high = _LIMITS_HZ
    if hz is not None and not low <= hz <= high:
        raise NotewrightError(f"the tuning is the pitch of A4, from {low:g} to {high:g} Hz, not {hz:g}")
