"""Frame-level multipitch accuracy by mir_eval: on a 10 ms grid, with a tolerance of 50 cents."""

import numpy as np
from mir_eval import multipitch

from notewright.metrics.notes import GRID_S
from notewright.types import MultiPitch, hz_to_midi

# Points in one frame that are this close in pitch, at different times, belong to one pitch line.
_SAME_LINE_SEMITONES = 0.5


def multipitch_accuracy(reference: MultiPitch, estimate: MultiPitch, frames_s: np.ndarray) -> float:
    """Return TP / (TP + FP + FN). `frames_s` times all the estimate's frames, even the silent ones."""
    if not len(reference.time_s) or not len(estimate.time_s):
        return 0.0
    grid_s = _grid(np.unique(reference.time_s), frames_s[-1])
    by_frame = np.split(hz_to_midi(estimate.frequency_hz), np.searchsorted(estimate.time_s, frames_s[1:]))
    wanted, found = _on_grid(reference, grid_s), multipitch.resample_multipitch(frames_s, by_frame, grid_s)
    hits = multipitch.compute_num_true_positives(wanted, found)
    counts = multipitch.compute_num_freqs(wanted), multipitch.compute_num_freqs(found)
    return float(multipitch.compute_accuracy(hits, *counts)[2])


def _grid(instants_s: np.ndarray, end_s: float) -> np.ndarray:
    """Return a grid through the first label and no finer than the labels, so that regular ones lie on it."""
    step_s = max(GRID_S, float(np.median(np.diff(instants_s)))) if len(instants_s) > 1 else GRID_S
    return np.arange(instants_s[0] % step_s, max(instants_s[-1], end_s) + 2 * step_s, step_s).round(9)


def _on_grid(labels: MultiPitch, grid_s: np.ndarray) -> list[np.ndarray]:
    """Return the labelled pitches in each frame of the grid.

    Labels may be denser than the grid, and each string of a guitar has its own times. Of several points of
    one pitch line in a frame, only the one nearest to the frame's time is kept.
    """
    frames = np.searchsorted((grid_s[1:] + grid_s[:-1]) / 2, labels.time_s)
    order = np.argsort(np.abs(labels.time_s - grid_s[frames]))
    points = (each[order].tolist() for each in (frames, labels.time_s, hz_to_midi(labels.frequency_hz)))
    kept: list[list[tuple[float, float]]] = [[] for _ in grid_s]
    for frame, time_s, pitch in zip(*points, strict=True):
        if all(then == time_s or abs(other - pitch) > _SAME_LINE_SEMITONES for then, other in kept[frame]):
            kept[frame].append((time_s, pitch))
    return [np.array([pitch for _, pitch in sounding]) for sounding in kept]
