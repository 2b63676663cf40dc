"""The frame states of HCN and VOCANO, from note times."""

import numpy as np

from notewright.models.singing.settings import PEAK_FOOT_S

_TOLERANCE_S = 0.05
# How far a singer may stray from the score, and how much of a written note is surely sung.
_STRAY_S = 0.12
_SURELY_SUNG = 0.5


def frame_states(
    time_s: np.ndarray, onset_s: np.ndarray, offset_s: np.ndarray, peaked: bool = False
) -> dict[str, np.ndarray]:
    """A, O and X. O and X are 1 within 50 ms of an event, or if `peaked` fall away from it in a line."""

    def around(events_s: np.ndarray) -> np.ndarray:
        distance_s = np.abs(time_s[:, None] - events_s).min(1, initial=np.inf)
        near = (1 - distance_s / PEAK_FOOT_S).clip(min=0) if peaked else distance_s <= _TOLERANCE_S + 1e-9
        return near.astype(np.float32)

    activation = _within(time_s, onset_s, offset_s).astype(np.float32)
    return {"activation": activation, "onset": around(onset_s), "offset": around(offset_s)}


def sure_frames(time_s: np.ndarray, onset_s: np.ndarray, offset_s: np.ndarray) -> np.ndarray:
    """Where times taken from a score still tell A and X: early in a note, and well inside a rest."""
    early_end_s = np.minimum(onset_s + _SURELY_SUNG * (offset_s - onset_s), offset_s - _STRAY_S)
    early = _within(time_s, onset_s + _TOLERANCE_S, early_end_s)
    return early | ~_within(time_s, onset_s - _STRAY_S, offset_s + 2 * _STRAY_S)


def _within(time_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    return ((start_s - 1e-9 <= time_s[:, None]) & (time_s[:, None] < end_s - 1e-9)).any(1)
