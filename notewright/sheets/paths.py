"""The parts of a Viterbi search that the layout of keys, clefs and rhythms shares."""

from collections.abc import Sequence

import numpy as np


def steady_path(costs: np.ndarray, change_cost: float) -> list[int]:
    """Choose a column for each row of `costs`, at the least total cost. A change of column costs extra."""
    total, came_from, columns = costs[0], [], np.arange(costs.shape[1])
    for row in costs[1:]:
        changed = total.min() + change_cost
        came_from.append(np.where(total <= changed, columns, total.argmin()))
        total = np.minimum(total, changed) + row
    return traced(came_from, total)


def traced(came_from: Sequence[np.ndarray], total: np.ndarray) -> list[int]:
    """Trace back the cheapest path, from each later step's best predecessors and the final totals."""
    path = [int(total.argmin())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return path[::-1]
