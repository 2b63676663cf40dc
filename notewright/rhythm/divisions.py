"""Where notes start on the page: each beat gets the division that best trades fit against simplicity.

It is a Viterbi search over the onsets. Costs are negative log probabilities.
"""

from dataclasses import dataclass, replace

import numpy as np

from notewright.rhythm.paths import traced
from notewright.types import Meter, Notes

TICKS = 12
"""To a sixteenth, so that sixty-fourths and triplets are whole numbers."""

_SIMPLE, _COMPOUND = (1, 2, 3, 4, 6, 8, 12, 16), (1, 2, 3, 6, 9, 12, 18, 24)
_SHORTEST_TICKS = 3
_TOGETHER_S, _STRING_S, _STRUM_S = 0.04, 0.03, 0.15
_NEARBY_SLOTS = np.array([-1, 0, 1])
_BLOCK = 256
_PASSES = 3
# How likely a slot is to have an onset. Triplets are seldom written with gaps.
_FILLED_FINEST, _FILLED_LAST, _FILLED_COARSER, _FILLED_ODD = 0.35, 0.75, 0.85, 0.95
# The beats after which a piece's own habits count for as much as what was expected.
_TRUST_IN_DIVISIONS, _TRUST_IN_SLOTS = 10, 3
_FINER_COST, _CHANGE_COST, _QUICK_COST = 0.9, 3.0, 5.0
_CHORD_S, _CHORD_COST = 0.036, 1.1
_CARRIED_S, _SPREAD_BEATS = 0.28, 0.03
# The spread shrinks to the errors' upper quartile, but not below this share of itself.
_TIGHTEST = 0.3


@dataclass(frozen=True)
class Timing:
    """How closely a performer keeps to the beats, and what is likely to be written."""

    spread_s: float
    far_cost: float
    """For the square of an error in spreads, besides the error itself."""
    carried: float
    """The share of an onset's error that one just after it repeats."""
    quick_s: float
    """Shorter slots are unlikely."""
    odd_cost: float
    """For triplets, or for duplets in 6/8."""
    run_cost: float
    """For making a chord of notes that follow each other as a line's do."""


_CHORDS = Timing(spread_s=0.005, far_cost=0, carried=0.8, quick_s=0.05, odd_cost=2, run_cost=1.7)
# A single line may be a singer's, whose timing is looser than a player's.
_LINE = Timing(spread_s=0.01, far_cost=0.3, carried=0.4, quick_s=0.1, odd_cost=4, run_cost=4)


@dataclass(frozen=True, eq=False)
class Placed:
    start: np.ndarray
    """Each note's, in ticks from the first downbeat."""
    step: np.ndarray
    """The ticks between the slots of its beat."""
    lag_s: float
    """How late the notes usually are."""


def is_line(notes: Notes) -> bool:
    return bool((notes.offset_s[:-1] <= notes.onset_s[1:] + _TOGETHER_S).all())


def place_onsets(notes: Notes, meter: Meter) -> Placed:
    """Each pass knows the lag, the spread, the divisions and the slots that the one before found."""
    if not len(notes):
        return Placed(np.zeros(0, np.int64), np.zeros(0, np.int64), 0.0)
    group, onset_s, in_line = _chords(notes)
    search, lag_s = _Search(meter, _LINE if is_line(notes) else _CHORDS, in_line), 0.0
    for _ in range(_PASSES):
        start, choice = search.best(onset_s - lag_s)
        error_s = onset_s - meter.time_s(start / TICKS)
        lag_s = float(np.median(error_s))
        search.learn(start, choice, error_s - lag_s)
    return Placed(start[group], (search.beat // search.divisions[choice])[group], lag_s)


def snapped(notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends in ticks. An end lies on a slot of its beat, or on a sixteenth if that is finer."""
    placed, beat = place_onsets(notes, meter), meter.sixteenths_per_beat * TICKS
    steps = dict(zip((placed.start // beat).tolist(), placed.step.tolist(), strict=True))
    heard = meter.sixteenths(notes.offset_s - placed.lag_s) * TICKS
    step = np.array([steps.get(number, beat) for number in (heard // beat).tolist()], np.int64)
    step, shortest = (np.where(each % TICKS, each, TICKS) for each in (step, placed.step))
    return placed.start, np.maximum(np.rint(heard / step).astype(np.int64) * step, placed.start + shortest)


def with_compound_time(meter: Meter, notes: Notes) -> Meter:
    """6/8 for a 2/4 whose beats mostly fall into three."""
    if meter.time_signature != (2, 4):
        return meter
    within = place_onsets(notes, meter).start % (4 * TICKS)
    if np.isin(within, (16, 32)).sum() <= max(3, 3 * np.isin(within, (12, 24, 36)).sum()):
        return meter
    return replace(meter, tempo_bpm=1.5 * meter.tempo_bpm, time_signature=(6, 8))


def _chords(notes: Notes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each note's group of near onsets, the groups' times, and whether each goes on from the one before."""
    firsts = [0]
    onsets_s, strummed = notes.onset_s.tolist(), _strummed(notes).tolist()
    for index, onset_s in enumerate(onsets_s):
        if onset_s - onsets_s[firsts[-1]] > (_STRUM_S if strummed[index] else _TOGETHER_S):
            firsts.append(index)
    sizes = np.diff([*firsts, len(notes)])
    group, keys = np.repeat(np.arange(len(firsts)), sizes), np.rint(notes.pitch_midi).astype(np.int64)
    time_s = np.add.reduceat(notes.onset_s, firsts) / sizes
    codes = 256 * group + keys
    by_step = np.isin(codes[:, None] - 256 + np.arange(-2, 3), codes).any(axis=1)
    in_line = np.logical_or.reduceat(by_step, firsts)
    in_line[1:] |= np.maximum.reduceat(notes.offset_s, firsts)[:-1] < time_s[1:] + _TOGETHER_S
    return group, time_s, in_line


def _strummed(notes: Notes) -> np.ndarray:
    """Whether each note follows the one before as the next string does, while that one rings on."""
    quick = np.diff(notes.onset_s) <= _STRING_S
    ringing = notes.offset_s[:-1] > notes.onset_s[1:] + 2 * _STRING_S
    return np.append(False, quick & ringing)


class _Search:
    """A state is a division, and one of its slots near the onset."""

    def __init__(self, meter: Meter, timing: Timing, in_line: np.ndarray) -> None:
        self.meter, self.timing, self.in_line = meter, timing, in_line
        self.beat = beat = meter.sixteenths_per_beat * TICKS
        compound = meter.sixteenths_per_beat % 3 == 0
        usable = [n for n in (_COMPOUND if compound else _SIMPLE) if beat % n == 0]
        self.divisions = divisions = np.array([n for n in usable if beat // n >= _SHORTEST_TICKS])
        odd = (divisions == 2) | (divisions % 9 == 0) if compound else divisions % 3 == 0
        shares = np.exp(-_FINER_COST * np.log2(divisions) - timing.odd_cost * odd)
        self.slots = slots = np.arange(divisions.max())
        filled = np.where(np.gcd(slots, divisions[:, None]) == 1, _FILLED_FINEST, _FILLED_COARSER)
        filled[slots == divisions[:, None] - 1] = _FILLED_LAST
        filled[odd] = _FILLED_ODD
        self.shares, self.filled = self.expected = shares / shares.sum(), filled
        self.looseness = 1.0

    def learn(self, start: np.ndarray, choice: np.ndarray, error_s: np.ndarray) -> None:
        # Given beats are often the onsets themselves, so only those between them tell of the player.
        between = start % self.beat > 0
        spreads = np.abs(error_s[between]) / self._spread_s(self._beat_s(start[between] // self.beat))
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
        """Each onset's tick and the index of its division."""
        choice = np.repeat(np.arange(len(self.divisions)), len(_NEARBY_SLOTS))
        states, total = np.arange(len(choice)), np.zeros(len(choice))
        ticks, came_from = [], []
        for first in range(0, len(onset_s), _BLOCK):
            rows = np.arange(first - 1, min(first + _BLOCK, len(onset_s)))
            # The first onset follows one that lies long before it.
            time_s = np.where(rows < 0, onset_s[0] - 1e4, onset_s[rows])
            tick, costs = self._costs(time_s, self.in_line[rows[1:]], choice)
            ticks.append(tick[1:])
            for cost in costs:
                cost += total
                came_from.append(cost.argmin(axis=1))
                total = cost[states, came_from[-1]]
        path = traced(came_from[1:], total)
        return np.concatenate(ticks)[np.arange(len(path)), path], choice[path]

    def _beat_s(self, beat: np.ndarray) -> np.ndarray:
        return self.meter.time_s((beat + 1) * self.beat / TICKS) - self.meter.time_s(beat * self.beat / TICKS)

    def _spread_s(self, beat_s: np.ndarray) -> np.ndarray:
        return self.timing.spread_s + _SPREAD_BEATS * beat_s

    def _costs(
        self, time_s: np.ndarray, in_line: np.ndarray, choice: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The states' ticks (onsets, states), and the costs of the moves (onsets - 1, to, from)."""
        timing, meter, division = self.timing, self.meter, self.divisions[choice]
        step = self.beat // division
        heard = meter.sixteenths(time_s)[:, None] * TICKS
        slot = np.rint(heard / step).astype(np.int64) + np.resize(_NEARBY_SLOTS, len(choice))
        tick, beat = slot * step, slot // division
        beat_s = self._beat_s(beat)
        error_s, gap_s = time_s[:, None] - meter.time_s(tick / TICKS), np.diff(time_s)

        spread_s = self.looseness * self._spread_s(beat_s[1:])
        expected_s = timing.carried * np.exp(-gap_s / _CARRIED_S)[:, None] * error_s[:-1]
        costs = np.abs(error_s[1:, :, None] - expected_s[:, None, :]) / spread_s[:, :, None]
        costs += timing.far_cost * costs**2
        # A beat is paid for as if empty, and each onset then pays for filling its slot.
        filling = np.log1p(-self.filled) - np.log(self.filled)
        empty = -(np.log1p(-self.filled) * (self.slots < self.divisions[:, None])).sum(axis=1)
        costs += (np.log(2 * spread_s) + filling[choice, slot[1:] % division])[:, :, None]

        quickness = np.maximum(np.log2(timing.quick_s * division / beat_s[1:]), 0)
        opening = (empty - np.log(self.shares))[choice] + _QUICK_COST * quickness
        differ = division[:, None] != division
        change = _CHANGE_COST * (differ & (division[:, None] > 1) & (division > 1))
        same_beat = beat[1:, :, None] == beat[:-1, None, :]
        costs += np.where(same_beat, 0, opening[:, :, None] + change)

        joining = gap_s / _CHORD_S + np.log(_CHORD_S) + _CHORD_COST + timing.run_cost * in_line
        ahead = tick[1:, :, None] - tick[:-1, None, :]
        np.copyto(costs, joining[:, None, None], where=ahead == 0)
        costs[(ahead < 0) | (same_beat & differ)] = np.inf
        return tick, costs
