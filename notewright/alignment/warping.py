"""Dynamic time warping that may leave the score and enter it again anywhere, in bounded memory."""

from collections.abc import Callable

import numpy as np

OUTSIDE = -1
"""The position of a frame that matches no part of the score: silence, talk, or other music."""

# The cost of advancing by 0, 1, 2 or 3 columns in a frame. The tempo can so be up to three times the score's.
_STEP_COSTS = np.array([0.3, 0.0, 0.3, 1.0], np.float32)
# The cost of entering the score. It is what about four seconds of a good match gain, so no shorter passage
# is taken for a repeat.
_ENTRY_COST = 28.0
# Entering at the score's first column, or leaving at its last, is this much cheaper.
_END_BONUS = 14.0
# The search keeps the totals of one block of frames, and those at the start of each block.
_BLOCK_FRAMES = 128

Gains = Callable[[slice], np.ndarray]
"""Tells how well each of a slice of the frames matches each column of the score. The outside gains 0."""


def best_gain(gains: Gains, frames: int, columns: int) -> float:
    """Return the total gain of the best path."""
    return float(_leaving(_block_starts(gains, frames, columns)[-1]).max())


def best_path(gains: Gains, frames: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each frame's column or `OUTSIDE`, and whether the path enters the score at that frame."""
    starts = _block_starts(gains, frames, columns)
    path, enters = np.zeros(frames, np.int64), np.zeros(frames, bool)
    state = int(_leaving(starts.pop()).argmax())
    for first in reversed(range(0, frames, _BLOCK_FRAMES)):
        totals = _totals(starts.pop(), gains(slice(first, first + _BLOCK_FRAMES)))
        for frame in reversed(range(first, first + len(totals) - 1)):
            path[frame] = OUTSIDE if state == columns else state
            state, enters[frame] = _predecessor(totals[frame - first], state)
    return path, enters


def _block_starts(gains: Gains, frames: int, columns: int) -> list[np.ndarray]:
    """Return the totals before each block and after the last. The state after the columns is the outside."""
    starts = [np.append(np.full(columns, -np.inf, np.float32), np.float32(0))]
    for first in range(0, frames, _BLOCK_FRAMES):
        starts.append(_totals(starts[-1], gains(slice(first, first + _BLOCK_FRAMES)))[-1].copy())
    return starts


def _totals(start: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return the best total of each state, before the first of some frames and after each."""
    totals = np.empty((len(gains) + 1, len(start)), np.float32)
    totals[0] = start
    for before, after, gain in zip(totals, totals[1:], gains, strict=False):
        after[-1] = outside = max(before.max(), before[-2] + _END_BONUS)
        inside = after[:-1]
        inside[:] = outside - _ENTRY_COST
        inside[0] += _END_BONUS
        for step, cost in enumerate(_STEP_COSTS[: len(inside)]):
            np.maximum(inside[step:], before[: len(inside) - step] - cost, out=inside[step:])
        inside += gain
    return totals


def _leaving(totals: np.ndarray) -> np.ndarray:
    """Return the totals with which each state would go outside."""
    leaving = totals.copy()
    leaving[-2] += _END_BONUS
    return leaving


def _predecessor(before: np.ndarray, state: int) -> tuple[int, bool]:
    """Return the state that `state` is best reached from, and whether that move enters the score."""
    leaving = _leaving(before)
    source = int(leaving.argmax())
    if state == len(before) - 1:
        return source, False
    steps = before[state::-1][: len(_STEP_COSTS)] - _STEP_COSTS[: state + 1]
    if steps.max() >= leaving[source] - _ENTRY_COST + _END_BONUS * (state == 0):
        return state - int(steps.argmax()), False
    return source, True
