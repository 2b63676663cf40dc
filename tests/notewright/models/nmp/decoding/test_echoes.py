import numpy as np
import pytest

from notewright.models.nmp.decoding.echoes import are_echoes
from notewright.types import Note

TUNE = 64, 67, 69, 71, 69, 67, 62, 64


def flagged(after_s=0.3, drop_db=8.0, step=0, repeats=1, delay_s=0.3):
    rows = [(0.47 * n, key, 0.0) for n, key in enumerate(TUNE)]
    rows += [
        (at + count * after_s, key + step, -count * drop_db)
        for count in range(1, repeats + 1)
        for at, key, _ in rows
    ]
    notes = [Note(at, at + 0.1, key) for at, key, _ in rows]
    return are_echoes(notes, np.array([level for *_, level in rows]), np.full(len(rows), delay_s)).tolist()


@pytest.mark.parametrize("repeats", [1, 2])
def test_softer_repeats_after_the_delay_are_echoes(repeats):
    assert flagged(repeats=repeats) == [False] * 8 + [True] * 8 * repeats


@pytest.mark.parametrize(
    "playing",
    [{"delay_s": 0.0}, {"drop_db": 1.0}, {"after_s": 0.35}, {"step": 12}],
    ids=["no delay effect", "as loud", "at another time", "another key"],
)
def test_played_repeats_are_kept(playing):
    assert not any(flagged(**playing))


@pytest.mark.parametrize("count", [0, 1, 2])
def test_next_to_no_notes(count):
    notes = [Note(n, n + 1, 60) for n in range(count)]
    assert are_echoes(notes, np.zeros(count), np.ones(count)).tolist() == [False] * count
