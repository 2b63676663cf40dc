"""The Viterbi search for beats, whose state is a beat's frame and the interval that led to it."""

from collections.abc import Callable

import numpy as np

# Gains are computed for this many of the search's steps at a time, to bound the memory.
_STEPS_PER_PIECE = 100


def tempo_changes(intervals: np.ndarray) -> np.ndarray:
    """Return the change from each interval to each other, as a share of their length."""
    # Intervals are whole frames, so a steady tempo alternates between two of them.
    return np.maximum(abs(intervals[:, None] - intervals) - 0.7, 0) / np.sqrt(np.outer(intervals, intervals))


def search_beats(
    count: int,
    intervals: np.ndarray,
    gains_in: Callable[[slice], np.ndarray],
    costs_at: Callable[[int], np.ndarray],
) -> np.ndarray:
    """Return the frames of the best path of beats through `count` frames.

    No beat depends on one that is nearer than the shortest interval, so that many frames are done at once.
    The backpointers take one byte for each frame and interval.

    Args:
        count: The number of frames.
        intervals: The times from one beat to the next that are searched: at most 256 rising frame counts.
        gains_in: Gives (frames, intervals): what a beat adds to a path, by its frame and the interval before.
        costs_at: Gives (intervals, intervals): the cost of a change of tempo at a frame.
    """
    step, longest = int(intervals[0]), int(intervals[-1])
    each, rows = np.arange(len(intervals)), np.arange(step)[:, None]
    earlier = np.zeros((count, len(each)), np.uint8)
    leaving = np.zeros((longest, len(each)), np.float32)
    """For each of the latest frames, the best total with a beat there and each interval after it."""
    for piece in range(0, count, _STEPS_PER_PIECE * step):
        gains = gains_in(slice(piece, min(piece + _STEPS_PER_PIECE * step, count)))
        leaving -= leaving.max()
        for first in range(0, len(gains), step):
            gain, frame = gains[first : first + step], piece + first
            arriving = gain + leaving[longest + rows[: len(gain)] - intervals, each]
            options = arriving[:, None] - costs_at(frame)
            earlier[frame : frame + step] = best = options.argmax(axis=2)
            leaving = np.concatenate([leaving[len(gain) :], options[rows[: len(gain)], each, best]])
    # The path ends with an interval that reaches past the last frame.
    last_frames = np.arange(count - longest, count)[:, None]
    ends = np.where((last_frames >= 0) & (last_frames + intervals >= count), leaving, -np.inf)
    row, interval = np.unravel_index(ends.argmax(), ends.shape)
    frame, frames = count - longest + int(row), []
    while frame >= 0:
        frames.append(frame)
        interval = earlier[frame, interval]
        frame -= intervals[interval]
    return np.array(frames[::-1])


def peak_centres(beat: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Refine each beat's frame to the centroid of its peak in the activation `beat`."""
    around = np.clip(frames[:, None] + np.arange(-2, 3), 0, len(beat) - 1)
    return np.average(around, axis=1, weights=beat[around].astype(np.float64) ** 2 + 1e-6)
