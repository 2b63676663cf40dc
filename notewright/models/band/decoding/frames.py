"""Reading the networks' outputs frame by frame."""

import numpy as np
from numpy.typing import ArrayLike

from notewright.models.band.settings import COLUMN_CLOCK
from notewright.types import Activations


def by_frame(activations: Activations, name: str) -> np.ndarray:
    """Return an output as (frames, ...), where it is stored as (columns, frames in a column, ...)."""
    return activations[name].reshape(-1, *activations[name].shape[2:])


def times_s(activations: Activations, name: str, frames: ArrayLike) -> np.ndarray:
    """Return the times in the recording of an output's frames, which may be fractional."""
    edges_s = column_edges_s(activations)
    return np.interp(np.divide(frames, activations[name].shape[1]), np.arange(len(edges_s)), edges_s)


def column_edges_s(activations: Activations) -> np.ndarray:
    """Return when each column starts, and when the last ends. Retuning spaces them unevenly."""
    return np.append(activations["time_s"], activations["time_s"][-1:] + COLUMN_CLOCK.frame_s)


def peaks(values: np.ndarray, threshold: float, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames that are highest within `reach`, and the same refined to fractions of a frame."""
    padded = np.pad(values.astype(np.float32), reach)
    frames = np.flatnonzero(values >= threshold)
    around = padded[frames[:, None] + np.arange(2 * reach + 1)]
    highest = around.argmax(axis=1) == reach
    before, here, after = around[highest, reach - 1 : reach + 2].T
    return frames[highest], frames[highest] + (after - before) / (before + here + after + 1e-9)
