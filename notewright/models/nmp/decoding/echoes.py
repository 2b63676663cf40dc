"""The echo filter: marks the notes that a delay effect made, where `dsp.delay_effect` has found one.

The network already passes over most echoes. The constants were chosen on training recordings and rendered
music with added delays, free and in tempo, to remove what is left while losing few played notes.
"""

from collections.abc import Sequence

import numpy as np

from notewright.types import Note

_TOLERANCE_S = 0.025  # How far an echo's onset may lie from the delay.
_NEXT_STROKES = 8  # A note's echo is sought among this many later notes on its key.
_LEAST_DROP_DB = 1.5  # A note that is not this much softer was played, though it may fall on an echo.


def are_echoes(notes: Sequence[Note], levels_db: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    """Mark each note that repeats an earlier one more softly, after the delay in force (0 for none)."""
    onset_s, keys = np.array([(note.onset_s, round(note.pitch_midi)) for note in notes]).reshape(-1, 2).T
    order, found = np.lexsort((onset_s, keys)), np.zeros(len(notes), bool)
    for step in range(1, _NEXT_STROKES + 1):
        first, later = order[:-step], order[step:]
        is_due = np.abs(onset_s[later] - onset_s[first] - delays_s[later]) <= _TOLERANCE_S
        is_softer = levels_db[first] - levels_db[later] >= _LEAST_DROP_DB
        found[later] |= is_due & is_softer & (keys[first] == keys[later])
    return found & (delays_s > 0)


def describe_echoes(count: int, switch: str) -> str:
    """Return the line that tells the user how many notes were dropped, and which `switch` keeps them."""
    echoes = "1 note as an echo" if count == 1 else f"{count} notes as echoes"
    return f"heard a delay effect, and left out {echoes}; to keep all notes, give {switch}"
