"""Reads the cells of a map around given frames, for the decoders' peak picking."""

import numpy as np


def around(cells: np.ndarray, frames: np.ndarray, pitches: np.ndarray, steps: range) -> np.ndarray:
    """Return `cells[frame + step, pitch]`, shaped (frames, steps). Cells outside the map are 0."""
    rows, columns = frames[:, None] + np.array(steps), pitches[:, None]
    near_rows, near_columns = rows.clip(0, len(cells) - 1), columns.clip(0, cells.shape[1] - 1)
    return cells[near_rows, near_columns] * ((rows == near_rows) & (columns == near_columns))
