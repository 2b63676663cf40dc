"""Converts between notes' levels and MIDI velocities, by General MIDI's curve of 40 dB a decade."""

import numpy as np

_DB_PER_DECADE = 40
# The note at this percentile of a recording's levels gets this velocity.
_LOUD_PERCENTILE, _LOUD_VELOCITY = 97, 105


def velocity_db(velocity: np.ndarray) -> np.ndarray:
    """Return the level of each velocity, in dB below that of 127."""
    return _DB_PER_DECADE * np.log10(np.maximum(velocity, 1) / 127)


def velocities(level_db: np.ndarray) -> np.ndarray:
    """Return velocities relative to the recording's own loud notes, since its gain says nothing of them."""
    if not len(level_db):
        return np.zeros(0, int)
    below_loud = level_db - np.percentile(level_db, _LOUD_PERCENTILE)
    return np.clip(np.rint(_LOUD_VELOCITY * 10 ** (below_loud / _DB_PER_DECADE)), 1, 127).astype(int)
