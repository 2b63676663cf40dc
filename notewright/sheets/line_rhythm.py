"""Finds the written rhythm of a single line, by a Viterbi search over its onsets.

Each beat gets the division that best trades fit against simplicity. The timing model is loose enough for a
singer. Costs are negative log probabilities.
"""

import numpy as np

from notewright.sheets.grid import TICKS, beat_lengths_s, divisions_of, is_compound
from notewright.sheets.paths import traced
from notewright.types import Meter

# An onset may go to its nearest slot of a division, or to either neighbour.
_NEARBY_SLOTS = np.array([-1, 0, 1])
# How many onsets have their costs computed at once, which bounds the memory.
_BLOCK = 256
# How often the search runs. Each pass adapts the priors and the timing model to the last result.
_PASSES = 3
# The prior that a slot has an onset: if only this division has the slot, if it is the beat's last, if a
# coarser division has it too, and in a tuplet, which is seldom written with gaps.
_FILLED_FINEST, _FILLED_LAST, _FILLED_COARSER, _FILLED_ODD = 0.35, 0.75, 0.85, 0.95
# After this many beats, the piece's own counts weigh as much as the priors on divisions and on slots.
_TRUST_IN_DIVISIONS, _TRUST_IN_SLOTS = 10, 3
# The cost of each halving of the slots, of a tuplet, and of a division that is not the last beat's.
_FINER_COST, _ODD_COST, _CHANGE_COST = 0.9, 4.0, 3.0
# Slots shorter than this cost this much for each further halving.
_QUICK_S, _QUICK_COST = 0.1, 5.0
# Two onsets may share a slot. The gap between them is taken as exponential with this mean, at this cost.
_JOINING_S, _JOINING_COST = 0.036, 5.1
# An onset is expected to repeat this share of the last one's timing error, which fades in this time.
_CARRIED, _CARRIED_S = 0.4, 0.28
# The usual timing error is this many seconds plus this share of a beat. The last is the weight of a quadratic
# term, which makes large errors dearer.
_SPREAD_S, _SPREAD_BEATS, _FAR_COST = 0.01, 0.03, 0.3
# For a precise player the usual error shrinks to the errors' upper quartile, but not below this share.
_TIGHTEST = 0.3


def place_line(onset_s: np.ndarray, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Return each onset's tick, and the division of its beat."""
    search, lag_s = _Search(meter), 0.0
    for _ in range(_PASSES):
        start, choice = search.best(onset_s - lag_s)
        error_s = onset_s - meter.time_s(start / TICKS)
        lag_s = float(np.median(error_s))
        search.learn(start, choice, error_s - lag_s)
    return start, search.divisions[choice]


class _Search:
    """The Viterbi search and its priors. A state is a division, and one of its slots near the onset."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.beat = meter, meter.sixteenths_per_beat * TICKS
        self.divisions = divisions = divisions_of(meter)
        odd = (divisions == 2) | (divisions % 9 == 0) if is_compound(meter) else divisions % 3 == 0
        shares = np.exp(-_FINER_COST * np.log2(divisions) - _ODD_COST * odd)
        self.slots = slots = np.arange(divisions.max())
        filled = np.where(np.gcd(slots, divisions[:, None]) == 1, _FILLED_FINEST, _FILLED_COARSER)
        filled[slots == divisions[:, None] - 1] = _FILLED_LAST
        filled[odd] = _FILLED_ODD
        self.shares, self.filled = self.expected = shares / shares.sum(), filled
        self.looseness = 1.0

    def learn(self, start: np.ndarray, choice: np.ndarray, error_s: np.ndarray) -> None:
        """Adapt the priors and the timing model to the result of a pass."""
        # Given beats are often the onsets themselves, so only those between them tell of the player.
        between = start % self.beat > 0
        spreads = np.abs(error_s[between]) / _spread_s(
            beat_lengths_s(self.meter, start[between] // self.beat)
        )
        if len(spreads):
            self.looseness = float(np.clip(np.quantile(spreads, 0.75), _TIGHTEST, 1))
        beats = np.bincount(
            choice[np.unique(start // self.beat, return_index=True)[1]], None, len(self.shares)
        )
        ticks, firsts = np.unique(start, return_index=True)
        onsets = np.zeros_like(self.filled)
        np.add.at(
            onsets, (choice[firsts], ticks % self.beat * self.divisions[choice[firsts]] // self.beat), 1
        )
        shares, filled = self.expected
        self.shares = (beats + _TRUST_IN_DIVISIONS * shares) / (beats.sum() + _TRUST_IN_DIVISIONS)
        self.filled = (onsets + _TRUST_IN_SLOTS * filled) / (beats[:, None] + _TRUST_IN_SLOTS)

    def best(self, onset_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each onset's tick and the index of its division, along the cheapest path."""
        choice = np.repeat(np.arange(len(self.divisions)), len(_NEARBY_SLOTS))
        states, total = np.arange(len(choice)), np.zeros(len(choice))
        ticks, came_from = [], []
        for first in range(0, len(onset_s), _BLOCK):
            rows = np.arange(first - 1, min(first + _BLOCK, len(onset_s)))
            # The first onset follows one that lies long before it.
            time_s = np.where(rows < 0, onset_s[0] - 1e4, onset_s[rows])
            tick, costs = self._costs(time_s, choice)
            ticks.append(tick[1:])
            for cost in costs:
                cost += total
                came_from.append(cost.argmin(axis=1))
                total = cost[states, came_from[-1]]
        path = traced(came_from[1:], total)
        return np.concatenate(ticks)[np.arange(len(path)), path], choice[path]

    def _costs(self, time_s: np.ndarray, choice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the states' ticks (onsets, states), and the costs of the moves (onsets - 1, to, from)."""
        meter, division = self.meter, self.divisions[choice]
        step = self.beat // division
        played = meter.sixteenths(time_s)[:, None] * TICKS
        slot = np.rint(played / step).astype(np.int64) + np.resize(_NEARBY_SLOTS, len(choice))
        tick, beat = slot * step, slot // division
        beat_s = beat_lengths_s(meter, beat)
        error_s, gap_s = time_s[:, None] - meter.time_s(tick / TICKS), np.diff(time_s)

        spread_s = self.looseness * _spread_s(beat_s[1:])
        expected_s = _CARRIED * np.exp(-gap_s / _CARRIED_S)[:, None] * error_s[:-1]
        costs = np.abs(error_s[1:, :, None] - expected_s[:, None, :]) / spread_s[:, :, None]
        costs += _FAR_COST * costs**2
        # A beat is paid for as if empty, and each onset then pays for filling its slot.
        filling = np.log1p(-self.filled) - np.log(self.filled)
        empty = -(np.log1p(-self.filled) * (self.slots < self.divisions[:, None])).sum(axis=1)
        costs += (np.log(2 * spread_s) + filling[choice, slot[1:] % division])[:, :, None]

        quickness = np.maximum(np.log2(_QUICK_S * division / beat_s[1:]), 0)
        opening = (empty - np.log(self.shares))[choice] + _QUICK_COST * quickness
        differ = division[:, None] != division
        change = _CHANGE_COST * (differ & (division[:, None] > 1) & (division > 1))
        same_beat = beat[1:, :, None] == beat[:-1, None, :]
        costs += np.where(same_beat, 0, opening[:, :, None] + change)

        joining = gap_s / _JOINING_S + np.log(_JOINING_S) + _JOINING_COST
        ahead = tick[1:, :, None] - tick[:-1, None, :]
        np.copyto(costs, joining[:, None, None], where=ahead == 0)
        costs[(ahead < 0) | (same_beat & differ)] = np.inf
        return tick, costs


def _spread_s(beat_s: np.ndarray) -> np.ndarray:
    return _SPREAD_S + _SPREAD_BEATS * beat_s
