"""Measures after how many half-beats the music repeats itself, which tells bars of 3, 5 and 7 from bars of 4.

The network reads a few bars at a time and leans towards four. This evidence is gathered over the whole piece.
"""

import numpy as np

from notewright.models.bars.decoding.evidence import BeatEvidence
from notewright.models.bars.decoding.paths import best_states, nearest
from notewright.models.bars.settings import PERIODS_S, BarDecoderSettings
from notewright.types import Activations

_ONSET = 2.0
"""How much the mere presence of a chord counts, beside its standardised accents."""
_FEWEST_HALF_BEATS = 32
"""A shorter piece is never regrouped."""
_EVEN_LAGS = 2, 4, 8, 16
"""In half-beats: where music in two or four repeats."""
_REGROUP_COST = 6.0
"""The cost, in nats, of a dotted beat that has not three half-beats."""


class Repetition:
    """The accents on a grid of half-beats, and how alike they are at each lag."""

    def __init__(self, time_s: np.ndarray, activations: Activations) -> None:
        self.time_s = np.interp(np.arange(2 * len(time_s) - 1) / 2, np.arange(len(time_s)), time_s)
        accents = activations.get("chord_accents", np.zeros((0, 1)))
        self._rows = np.zeros((len(self.time_s), accents.shape[1] + 1))
        if len(accents):
            position = np.interp(
                activations["chord_time_s"], self.time_s, np.arange(len(self.time_s)), -0.5, -0.5
            )
            on_grid = abs(position - np.rint(position)) < 0.25
            accents = (accents - accents.mean(axis=0)) / (accents.std(axis=0) + 0.3)
            self._rows[np.rint(position[on_grid]).astype(np.int64)] = np.column_stack(
                [accents, np.full(len(accents), _ONSET)]
            )[on_grid]
        self._rows -= self._rows.mean(axis=0)
        self._rows /= np.sqrt(np.square(self._rows).sum(axis=1).mean() + 1e-6)

    def by_beat(self, beats: int) -> np.ndarray:
        """Return how like each beat is to those that are so many beats before and after it."""
        products, total, count = (
            self._products(2 * beats),
            np.zeros(len(self.time_s) + 1),
            np.zeros(len(self.time_s) + 1),
        )
        for start in 0, 2 * beats:
            total[start : start + len(products)] += products
            count[start : start + len(products)] += 1
        return (total / np.maximum(count, 1)).reshape(-1, 2).mean(axis=1)

    def odd_grouping(self, decoder: BarDecoderSettings) -> int | None:
        """Return 3, 5 or 7 if the half-beats clearly fall into such groups, and so the beats are wrong."""
        if len(self.time_s) < _FEWEST_HALF_BEATS:
            return None
        even = np.mean([self._products(lag).mean() for lag in _EVEN_LAGS])
        leads = {
            3: min(self._products(lag).mean() for lag in (3, 9)) - even - decoder.triple_lead,
            **{
                n: np.mean([self._products(lag).mean() for lag in (n, 3 * n)]) - even - decoder.uneven_lead
                for n in (5, 7)
            },
        }
        best = max(leads, key=leads.__getitem__)
        return best if leads[best] > 0 else None

    def _products(self, lag: int) -> np.ndarray:
        return np.einsum("tc,tc->t", self._rows[lag:], self._rows[: max(len(self._rows) - lag, 0)])


def prefers_dotted(half_s: np.ndarray, evidence: BeatEvidence) -> bool:
    """Tell whether three of these notes make a likelier beat than one of them does."""
    usual_s = np.median(np.diff(half_s))
    one, three = np.interp(np.log([usual_s, 3 * usual_s]), np.log(PERIODS_S), evidence.period.mean(axis=0))
    return bool(three > one)


def in_threes(half_s: np.ndarray, activations: Activations) -> np.ndarray:
    """Keep every third of these times, starting where the chords are likeliest to be on beats."""
    chord = nearest(activations["chord_time_s"], half_s)
    is_struck = abs(activations["chord_time_s"][chord] - half_s) < 0.25 * np.gradient(half_s)
    strength = is_struck * (activations["chord_beat"][chord] + 2 * activations["chord_downbeat"][chord])
    states = np.arange(3)
    costs = _REGROUP_COST * (states[:, None] != (states + 1) % 3)
    return half_s[best_states(np.outer(np.log(strength + 0.2), states == 0), lambda _: costs) == 0]
