"""The parts of a Viterbi search that the layout of sheets and some decoders share."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np


def steady_path(costs: np.ndarray, change_cost: float | np.ndarray) -> list[int]:
    """Choose a column for each row of `costs`, at the least total cost.

    A change of column costs extra: one amount, or one for each row that it leads into.
    """
    total, came_from, columns = costs[0], [], np.arange(costs.shape[1], dtype=np.int16)
    for row, extra in zip(costs[1:], np.broadcast_to(change_cost, len(costs))[1:].tolist(), strict=True):
        changed = total.min() + extra
        came_from.append(np.where(total <= changed, columns, np.int16(total.argmin())))
        total = np.minimum(total, changed) + row
    return traced(came_from, total)


def traced(came_from: Sequence[np.ndarray], total: np.ndarray) -> list[int]:
    """Trace back the cheapest path, from each later step's best predecessors and the final totals."""
    path = [int(total.argmin())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return path[::-1]


def runs(path: Sequence[int]) -> list[tuple[int, int]]:
    """Return the first step and the end of each stretch in which a path stays in one column."""
    return list(pairwise([*np.flatnonzero(np.diff(path, prepend=-1)).tolist(), len(path)]))
