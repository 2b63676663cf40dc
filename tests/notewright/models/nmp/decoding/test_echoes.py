import numpy as np
import pytest

from notewright.models.nmp.decoding.echoes import are_echoes
from notewright.types import Note

TUNE = 64, 67, 69, 71, 69, 67, 62, 64


def flagged(keys=TUNE, delays_s=(0.3,) * 8, drop_db=8.0, repeats=1):
    rows = [(0.47 * n, key, 0.0) for n, key in enumerate(keys)]
    rows += [
        (at + count * delay_s, key, -count * drop_db)
        for count in range(1, repeats + 1)
        for (at, key, _), delay_s in zip(rows, delays_s, strict=False)
    ]
    notes = [Note(at, at + 0.1, key) for at, key, _ in rows]
    return are_echoes(notes, np.array([level for *_, level in rows])).tolist()


@pytest.mark.parametrize("repeats", [1, 2])
def test_softer_repeats_after_one_delay_are_echoes(repeats):
    assert flagged(repeats=repeats) == [False] * 8 + [True] * 8 * repeats


@pytest.mark.parametrize(
    "playing",
    [
        {"drop_db": 2.0},
        {"keys": (60,) * 8},
        {"delays_s": (0.3,) * 3},
        {"delays_s": np.linspace(0.1, 0.45, 8)},
    ],
    ids=["accents", "one key", "a few notes", "no one delay"],
)
def test_played_repeats_are_kept(playing):
    assert not any(flagged(**playing))


@pytest.mark.parametrize("count", [0, 1, 2])
def test_next_to_no_notes(count):
    assert are_echoes([Note(n, n + 1, 60) for n in range(count)], np.zeros(count)).tolist() == [False] * count
