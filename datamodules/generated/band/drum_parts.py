"""Giving a drum part to other drums, so that a model must hear each one and cannot guess it from habit."""

from collections.abc import Collection, Sequence

import numpy as np

from datamodules.generated.composition import pick
from datamodules.generated.rendered.drums import Hit

_KICKS, _SNARES, _PEDAL, _CRASHES = (35, 36), (38, 40), (44,), (49, 52, 55, 57)
_TIME_KEEPERS = 42, 46, 51, 53, 59
# What may keep the time in their place: its key, its odds, and its shortest gap in seconds. None is nothing.
_STAND_INS = (
    (42, 10, 0.0),
    (46, 18, 0.14),
    (51, 24, 0.1),
    (53, 3, 0.14),
    (49, 12, 0.19),
    (43, 6, 0.14),
    (54, 7, 0.0),
    (70, 4, 0.0),
    (56, 2, 0.19),
    (None, 14, 0.0),
)
# How often each change is made.
_CHANCES = {
    "time keeper": 0.55,
    "no pedal": 0.6,
    "no kick": 0.03,
    "other backbeat": 0.12,
    "doubled backbeat": 0.15,
    "flams": 0.1,
    "crashes": 0.15,
    "even strokes": 0.5,
}
_BACKBEAT_VELOCITY = 70
"""A softer stroke on the snare is a ghost note, which is neither doubled nor played as a flam."""


def rearranged(hits: Sequence[Hit], rng: np.random.Generator) -> list[Hit]:
    """Return the same rhythm with some of its drums swapped, doubled or left out."""
    changes = {name for name, chance in _CHANCES.items() if rng.random() < chance}
    hits = sorted(hits)
    if "time keeper" in changes:
        odds = np.array([odds for _, odds, _ in _STAND_INS])
        key, _, gap_s = _STAND_INS[rng.choice(len(odds), p=odds / odds.sum())]
        hits = _moved(_moved(hits, _TIME_KEEPERS, key, gap_s), _PEDAL * (key != 51), None)
    if "no pedal" in changes:
        hits = _moved(hits, _PEDAL, None)
    if "no kick" in changes:
        hits = _moved(hits, _KICKS, None)
    backbeats = [hit for hit in hits if hit[1] in _SNARES and hit[2] >= _BACKBEAT_VELOCITY]
    if "doubled backbeat" in changes:
        key = pick(rng, (54, 54, 39, 43))
        hits += [(time_s + rng.normal(0, 0.006), key, level) for time_s, _, level in backbeats]
    if "flams" in changes:
        struck = [hit for hit in hits if hit in backbeats or hit[1] in (43, 45, 47, 48, 50)]
        hits += [(t + rng.uniform(0.03, 0.07), key, level) for t, key, level in struck if rng.random() < 0.5]
    if "other backbeat" in changes:
        hits = _moved(sorted(hits), _SNARES, pick(rng, (37, 37, 39, 45, 48, None)), 0.03)
    if "crashes" in changes:
        for time_s in [hit[0] for hit in hits if hit[1] in _KICKS and rng.random() < 0.3]:
            hits = [
                hit for hit in hits if abs(hit[0] - time_s) > 0.05 or hit[1] not in _TIME_KEEPERS + _CRASHES
            ]
            hits.append((time_s + rng.normal(0, 0.006), pick(rng, (49, 57)), int(rng.integers(80, 128))))
    if "even strokes" in changes:
        hits = [(t, key, level if key in _SNARES else (level + 110) // 2) for t, key, level in hits]
    return sorted(hits)


def _moved(hits: Sequence[Hit], keys: Collection[int], to: int | None, gap_s: float = 0.0) -> list[Hit]:
    """Give the hits of some keys to another, but for those that follow within `gap_s`. None drops them."""
    moved, last_s = [hit for hit in hits if hit[1] not in keys], -np.inf
    for time_s, key, level in hits:
        if to is not None and key in keys and time_s - last_s > max(gap_s, 0.02):
            moved.append((time_s, to, max(level, 50)))
            last_s = time_s
    return sorted(moved)
