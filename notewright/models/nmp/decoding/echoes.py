"""The echo filter: tells a delay effect's repeats from played notes, by looking at all the notes."""

from collections.abc import Sequence

import numpy as np

from notewright.types import Note

_DELAYS_S = np.arange(0.09, 0.8, 0.005)  # The delays that are tried.
_TOLERANCE_S = 0.02  # How far a repeat may lie from the delay.
_NEXT_STROKES = 3  # A note's repeat is sought among this many later notes on its key.
# Every repeat is softer by the first figure, and half of them by the second.
_LEAST_DROP_DB, _LEAST_USUAL_DROP_DB = 1.5, 4.0
# The filter acts only if this share and number of the played notes are repeated, on this many keys.
_LEAST_SHARE, _FEWEST_NOTES, _FEWEST_KEYS = 0.5, 5, 4


def are_echoes(notes: Sequence[Note], levels_db: np.ndarray) -> np.ndarray:
    """Mark the notes that are a delay effect's repeats.

    None is marked unless most notes, on several keys, return clearly softer after the same delay.
    """
    found = np.zeros(len(notes), bool)
    onset_s, keys = np.array([(note.onset_s, round(note.pitch_midi)) for note in notes]).reshape(-1, 2).T
    order, steps = np.lexsort((onset_s, keys)), range(1, _NEXT_STROKES + 1)
    first, later = np.concatenate([(order[:-step], order[step:]) for step in steps], axis=1)
    delay_s, drop_db = onset_s[later] - onset_s[first], levels_db[first] - levels_db[later]
    is_softer = (keys[first] == keys[later]) & (drop_db >= _LEAST_DROP_DB)
    delays_s = delay_s[is_softer & (delay_s < 1)]
    usual_s = max(_DELAYS_S, key=lambda each: (_TOLERANCE_S**2 - (delays_s - each) ** 2).clip(min=0).sum())
    pairs = is_softer & (abs(delay_s - usual_s) <= _TOLERANCE_S)
    found[later[pairs]] = True
    echoed = np.unique(first[pairs & ~found[first]])
    return found & (
        len(echoed) >= max(_FEWEST_NOTES, _LEAST_SHARE * np.count_nonzero(~found))
        and len(set(keys[echoed])) >= _FEWEST_KEYS
        and np.mean(drop_db[pairs] >= _LEAST_USUAL_DROP_DB) >= 0.5
    )
