"""Text tables."""

from pathlib import Path

import numpy as np


def read_numbers(path: Path, columns: int) -> np.ndarray:
    """The first `columns` columns of a table of numbers, whatever its header says."""
    lines = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
    return np.array([line[:columns] for line in lines if line and line[0][0].isdigit()], float).reshape(
        -1, columns
    )
