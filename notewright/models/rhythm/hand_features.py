"""The features from which a network tells the hands apart. They need no beats, so wrong bars do no harm."""

import numpy as np

HAND_FEATURES = 52
"""The number of columns that `hand_features` returns."""

# A note that starts within this time of the one before belongs to its chord.
_CHORD_S = 0.04
# How many notes on each side of a note are its surroundings.
_NEIGHBOURS = 20
# The surroundings are counted in these bands of semitones from the note, and fade over each of these times.
_BAND_EDGES = np.array([-19.5, -12.5, -7.5, -2.5, 2.5, 7.5, 12.5, 19.5])
_FADES_S = 0.05, 0.3, 1.5


def chord_order(onset_s: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Return the order in which the network reads notes that are sorted by onset: each chord upwards."""
    return np.lexsort((pitch, np.cumsum(np.diff(onset_s, prepend=-np.inf) > _CHORD_S)))


def hand_features(
    onset_s: np.ndarray, length_s: np.ndarray, pitch: np.ndarray, velocity: np.ndarray
) -> np.ndarray:
    """Return (notes, HAND_FEATURES) for notes in `chord_order`, each within a few units of 0."""
    rows, steps = np.arange(len(pitch)), np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    others = rows[:, None] + steps[steps != 0]
    exists = (others >= 0) & (others < len(rows))
    others = others.clip(0, len(rows) - 1)
    above, later_s = pitch[others] - pitch[:, None], onset_s[others] - onset_s[:, None]
    apart_s = np.where(exists, np.abs(later_s), np.inf)
    together = apart_s < 1.5 * _CHORD_S
    is_held = exists & ~together & (later_s < 0) & (later_s + length_s[others] > _CHORD_S)
    gaps_s = np.abs(np.diff(onset_s, prepend=-np.inf, append=np.inf)).clip(0, 4)
    leaps = np.tanh(np.diff(pitch, prepend=60, append=60) / 10)
    columns = [
        (pitch - 62) / 12,
        np.log(length_s.clip(0.04, 4)) / 1.5 + 0.7,
        (velocity - np.median(velocity)) / 20,
        *(np.log(gap_s + 0.02) / 1.5 + 1.5 for gap_s in (gaps_s[:-1], gaps_s[1:])),
        leaps[:-1],
        leaps[1:],
    ]
    for interval in -above, above:
        in_chord = together & (interval > 0)
        columns += [
            np.log1p(in_chord.sum(axis=1)),
            np.log1p((is_held & (interval > 0)).sum(axis=1)),
            (together & (interval == 12)).any(axis=1),
            np.where(in_chord, interval, 24).min(axis=1) / 8 - 1.5,
            *(
                np.where(apart_s < reach_s, interval, 0).max(axis=1).clip(0, 36) / 12 - 1
                for reach_s in (1.5 * _CHORD_S, 0.25, 1.0, np.inf)
            ),
        ]
    bands = len(_BAND_EDGES) + 1
    cells = (rows[:, None] * bands + np.searchsorted(_BAND_EDGES, above)).ravel()
    for fade_s in _FADES_S:
        weights = np.exp(-apart_s / fade_s)
        columns.append(np.log1p(np.bincount(cells, weights.ravel(), bands * len(rows))).reshape(-1, bands))
        if fade_s > _CHORD_S * 2:
            columns.append((weights * above).sum(axis=1) / (weights.sum(axis=1) + 0.1) / 12)
    return np.column_stack(columns).astype(np.float32)
