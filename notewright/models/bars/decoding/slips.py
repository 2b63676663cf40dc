"""Mends the bars in which the search gained or lost a beat. In rubato those far outnumber true odd bars."""

from itertools import pairwise

import numpy as np

from notewright.models.bars.decoding.counting import Counted
from notewright.models.bars.decoding.evidence import FRAME_S, BeatEvidence
from notewright.sheets.counting import counted_from

# A beat costs this, times the squared logarithm of its length over the mean in its bar.
_UNEVEN_COST = 4.0
# Beats that differ by less than this share from their mean were kept to, so their bar is truly odd.
_STRICT = 0.04
# The beats of a mended bar are chosen among this many even steps, and are no shorter than this.
_STEPS_PER_BEAT, _SHORTEST_S = 8, 0.15


def without_slips(counted: Counted, evidence: BeatEvidence) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats and their places, with each odd bar given the length of its metre."""
    time_s, firsts = counted.time_s, np.flatnonzero(counted.place == 1).tolist()
    if len(firsts) < 3:
        return time_s, counted.place
    bars = [time_s[: firsts[0]]]
    for first, after in pairwise(firsts):
        wanted, lengths_s = counted.length[first], np.diff(time_s[max(first - 2, 0) : after + 3])
        is_strict = lengths_s.std() < _STRICT * lengths_s.mean()
        if after - first == wanted or is_strict or time_s[after] - time_s[first] < 2 * _SHORTEST_S * wanted:
            bars.append(time_s[first:after])
        else:
            bars.append(_divided(time_s[first], time_s[after], wanted, evidence))
    bars.append(time_s[firsts[-1] :])
    is_first = np.concatenate(
        [np.arange(len(bar)) == (0 if number else -1) for number, bar in enumerate(bars)]
    )
    return np.concatenate(bars), counted_from(is_first)


def _divided(start_s: float, end_s: float, count: int, evidence: BeatEvidence) -> np.ndarray:
    """Divide a bar into so many beats, which are likely ones and about as long as each other."""
    steps_s, step_s = np.linspace(start_s, end_s, _STEPS_PER_BEAT * count + 1, retstep=True)
    edges = evidence.frames(steps_s - step_s / 2)
    peaks = np.array(
        [low + evidence.beat[low : max(high, low + 1)].argmax() for low, high in pairwise(edges)]
    )
    at_s = np.concatenate([[start_s], FRAME_S * peaks[1:], [end_s]])
    gain, lengths_s = np.log(np.append(evidence.beat[peaks], 1) + 0.02), at_s[:, None] - at_s
    uneven = np.square(np.log(np.maximum(lengths_s, _SHORTEST_S) * count / (end_s - start_s)))
    costs = np.where(lengths_s >= _SHORTEST_S, _UNEVEN_COST * uneven, np.inf)
    total, earlier = np.append(0, np.full(len(peaks), -np.inf)), []
    for _ in range(count):
        options = total - costs
        earlier.append(options.argmax(axis=1))
        total = options.max(axis=1) + gain
    chosen = [len(at_s) - 1]
    for row in reversed(earlier):
        chosen.append(row[chosen[-1]])
    return at_s[chosen[:0:-1]]
