"""How far a recording lies from A = 440 Hz."""

import math

import numpy as np

from notewright.errors import NotewrightError

STANDARD_HZ = 440.0
_LIMITS_HZ = (330.0, 550.0)


def tuning_of(pitch_midi: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The pitches' common distance from the keys, within half a semitone, and their agreement from 0 to 1."""
    if not (total := float(np.sum(weights))) > 0:
        return 0.0, 0.0
    mean = np.sum(weights * np.exp(2j * np.pi * pitch_midi)) / total
    return float(np.angle(mean) / (2 * np.pi)), float(np.abs(mean))


def tuning_semitones(hz: float) -> float:
    return 12 * math.log2(hz / STANDARD_HZ)


def tuning_hz(semitones: float) -> float:
    return STANDARD_HZ * 2 ** (semitones / 12)


def check_tuning(hz: float | None) -> None:
    low, high = _LIMITS_HZ
    if hz is not None and not low <= hz <= high:
        raise NotewrightError(f"the tuning is the pitch of A4, from {low:g} to {high:g} Hz, not {hz:g}")
