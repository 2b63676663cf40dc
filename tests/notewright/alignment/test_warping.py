import tracemalloc

import numpy as np

from notewright.alignment.warping import OUTSIDE, best_path


def gains_along(path, columns):
    return lambda frames: np.where(path[frames, None] == np.arange(columns), np.float32(2), np.float32(-1))


def test_the_path_changes_pace_jumps_and_stays_outside_across_blocks():
    parts = [OUTSIDE] * 40, range(200), np.arange(100, 300) // 2, [OUTSIDE] * 60, range(201, 400, 2)
    wanted = np.concatenate(parts)
    path, enters = best_path(gains_along(wanted, 400), len(wanted), 400)
    assert path.tolist() == wanted.tolist()
    assert np.flatnonzero(enters).tolist() == [40, 240, 500]


def test_the_search_never_holds_all_its_cells():
    size = 4000
    tracemalloc.start()
    path, _ = best_path(gains_along(np.arange(size), size), size, size)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert path.tolist() == list(range(size))
    assert peak < size**2 / 2
