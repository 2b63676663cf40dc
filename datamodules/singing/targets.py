"""The frame states of HCN and VOCANO, from note times."""

import numpy as np

from notewright.models.singing.settings import PEAK_FOOT_S

# Frames this near to an onset or offset count as that event, as in the papers.
_TOLERANCE_S = 0.05
# How far a singer's timing may stray from the score's.
_STRAY_S = 0.12
# The share of a written note, from its onset, that is taken to be sung.
_SURELY_SUNG = 0.5


def frame_states(
    time_s: np.ndarray, onset_s: np.ndarray, offset_s: np.ndarray, peaked: bool = False
) -> dict[str, np.ndarray]:
    """Return each frame's activation, onset and offset targets, which the papers call A, O and X.

    The last two are 1 within 50 ms of an event, or if `peaked` fall linearly with the distance from it.
    """

    def around(events_s: np.ndarray) -> np.ndarray:
        distance_s = np.abs(time_s[:, None] - events_s).min(1, initial=np.inf)
        near = (1 - distance_s / PEAK_FOOT_S).clip(min=0) if peaked else distance_s <= _TOLERANCE_S + 1e-9
        return near.astype(np.float32)

    activation = _within(time_s, onset_s, offset_s).astype(np.float32)
    return {"activation": activation, "onset": around(onset_s), "offset": around(offset_s)}


def sure_frames(time_s: np.ndarray, onset_s: np.ndarray, offset_s: np.ndarray) -> np.ndarray:
    """Mark the frames whose targets hold even with a score's times: early in a note, or well into a rest."""
    early_end_s = np.minimum(onset_s + _SURELY_SUNG * (offset_s - onset_s), offset_s - _STRAY_S)
    early = _within(time_s, onset_s + _TOLERANCE_S, early_end_s)
    return early | ~_within(time_s, onset_s - _STRAY_S, offset_s + 2 * _STRAY_S)


def _within(time_s: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    return ((start_s - 1e-9 <= time_s[:, None]) & (time_s[:, None] < end_s - 1e-9)).any(1)
