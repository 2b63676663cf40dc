"""Finds, stores and removes a recording's tuning: the pitch of its A4, in Hz or in semitones from 440 Hz.

`evidence` measures the partials, `path` searches for the tuning that explains them, and `tracker` runs both
over a stream. `retuning` resamples that stream to 440 Hz. `curve` is the form in which files hold a tuning.
"""

import math

from notewright.errors import NotewrightError
from notewright.types import STANDARD_HZ as STANDARD_HZ

# About a fourth either way, which holds every historical pitch. A value outside is taken for a slip.
_LIMITS_HZ = (330.0, 550.0)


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
