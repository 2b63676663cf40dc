"""Finds the tuning of each step that best explains the evidence, by a Viterbi search.

The partials give a tuning only up to whole semitones, so the way it changes has to say which keys are meant.
A tuning that drifts, as a choir's does, keeps its keys. One that jumps, as between two pieces of a concert,
starts again among the tunings that people use.

A step of clear music scores about 0.5 in its own tuning, which is the scale of the costs below. They were
chosen on training recordings and rendered music that were retuned, made to drift, and joined.
"""

from itertools import pairwise

import numpy as np

_GRID = 0.02
_SEMITONES = _GRID * np.arange(-150, 101)  # The states: a drift is followed three semitones down and two up.
_STANDARD = 150  # The state of 440 Hz.
# A piece starts in a usual tuning, from 428.7 to 454.2 Hz. Near a quarter tone people use 430 Hz (-0.40) and
# 452 Hz (+0.47, whose partials are also those of -0.53). The limit lies between the two, and nearer to 430
# because recordings stray sharp more often than flat.
_FLATTEST = -0.45
_BEYOND_USUAL = np.maximum(_FLATTEST - _SEMITONES, _SEMITONES - _FLATTEST - 1)
# Most music is on white keys. So the limit rises by this many semitones times the share of a piece that the
# flat reading moves to black keys, up to the second figure. The share is taken over the piece's opening.
_RISE_BY_KEYS, _LARGEST_RISE, _OPENING_STEPS = 0.05, 0.035, 40
_BLACK_KEYS = np.array([0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 1, 0])

_DRIFTS = np.arange(-4, 5)  # In states a step, so at most 9 cents a second.
_DRIFT_COSTS = 1.5 * _GRID * np.abs(_DRIFTS) + 40 * (_GRID * _DRIFTS) ** 2
_JUMP_COST = 0.5  # A jump is possible only at a break, which `_are_breaks` finds, or after a long pause.
_PAUSE_WEIGHT = 0.05  # A step with less evidence is a pause.
# A break is judged on this many steps of evidence each side, whose tunings must differ by this much.
_BREAK_STEPS, _LEAST_JUMP_SEMITONES = 6, 0.15
# Without a pause, a jump must also fit better than any drift: by this share, plus this much of its misfit.
_ABRUPT_SHARE, _ABRUPT_SCATTER = 0.02, 0.5
# After a pause this long comes a new piece, which does not inherit a drift this far beyond the usual tunings.
_LONG_PAUSE_STEPS, _INHERITED_SEMITONES = 10, 0.1
# Starting to trust the evidence costs the first figure, plus the second for each unit of doubt in sight:
# the longer someone sings alone, the likelier it is that a few notes agree by chance.
_TRUST_COST, _TRUST_COST_OF_DOUBT = 0.85, 0.1

_QUIETEST = 10 ** (-45 / 20)  # A step this far below the loudest is hum or a reverberation's tail.
# One note, held or repeated, cannot tell a tuning from a note that is out of tune. So a step counts only as
# the share of the weight outside the two main pitch classes, within this many steps, passes these values.
_VARIETY_STEPS, _LEAST_AND_AMPLE_VARIETY = 5, (0.05, 0.15)


def best_path(evidence: np.ndarray, first: int = 0, before: float | None = None) -> np.ndarray:
    """Return the tuning of each step from `first` on, in semitones from 440 Hz. Earlier steps are context.

    `before` is the tuning of the step before `first`, or None at the start of the recording.
    """
    reliability = _reliability(evidence)
    phasors, doubts = reliability * evidence["phasor"], reliability * evidence["doubt"]
    is_pause = reliability * evidence["weight"] < _PAUSE_WEIGHT
    is_new_piece = ~is_pause & (_sums(1 * is_pause, -_LONG_PAUSE_STEPS, 0) == _LONG_PAUSE_STEPS)
    fits = (phasors[:, None] * np.exp(-2j * np.pi * _SEMITONES)).real - doubts[:, None]
    jump_costs = np.where(_are_breaks(phasors, is_pause) | is_new_piece, _JUMP_COST, np.inf)
    trust_cost = _TRUST_COST + _TRUST_COST_OF_DOUBT * doubts.sum()

    # Row 0 passes the evidence over, as for speech or singing, and holds its tuning. Row 1 trusts it.
    scores = np.full((2, len(_SEMITONES)), -np.inf)
    if before is None:
        scores[0, _BEYOND_USUAL < 0], scores[0, _STANDARD] = -0.01, 0  # Without evidence, 440 Hz wins.
    else:
        scores[:, _STANDARD + round(before / _GRID)] = 0, -trust_cost * (not before)
    states = np.arange(len(_SEMITONES))
    sources = (states + _DRIFTS[:, None]).clip(0, states[-1])
    history = []
    for step in range(first, len(evidence)):
        trusting = np.maximum(scores[1], scores[0] - trust_cost)
        best = trusting.argmax()
        drifted = trusting[sources] - _DRIFT_COSTS[:, None]
        origins, reached = sources[drifted.argmax(axis=0), states], drifted.max(axis=0)
        jumps = (_BEYOND_USUAL < 0) & (trusting[best] - jump_costs[step] > reached)
        origins[jumps], reached[jumps] = best, trusting[best] - jump_costs[step]
        history.append((origins, scores[1] > scores[0], scores[1] > scores[0] - trust_cost))
        scores = np.array([scores.max(axis=0), reached + fits[step]])
        if is_new_piece[step]:
            scores[:, _BEYOND_USUAL > _INHERITED_SEMITONES] = -np.inf

    path = []
    trusts, state = divmod(int(scores.argmax()), len(states))
    for origins, held_from_trust, went_on_trusting in reversed(history):
        path.append(state)
        state = origins[state] if trusts else state
        trusts = (went_on_trusting if trusts else held_from_trust)[state]
    return _on_likelier_keys(_SEMITONES[path[::-1]], evidence[first:], is_start=before is None)


def _on_likelier_keys(path: np.ndarray, evidence: np.ndarray, is_start: bool) -> np.ndarray:
    """Read as sharp each piece that starts nearly a quarter tone flat, if that puts it on more white keys."""
    jumps = (np.flatnonzero(np.abs(np.diff(path)) > _GRID * (_DRIFTS[-1] + 0.5)) + 1).tolist()
    is_flat = np.angle(evidence["phasor"])[:, None] < 0
    chroma_if_flat = np.where(is_flat, evidence["chroma"], np.roll(evidence["chroma"], 1, axis=1))
    for start, end in pairwise([0] * is_start + [*jumps, len(path)]):
        opening = slice(start, min(end, start + _OPENING_STEPS))
        found, chroma = path[opening].mean(), chroma_if_flat[opening].sum(axis=0)
        blacker_if_flat = chroma @ (_BLACK_KEYS - np.roll(_BLACK_KEYS, 1)) / (chroma.sum() + 1e-9)
        limit = _FLATTEST + np.clip(_RISE_BY_KEYS * blacker_if_flat, 0, _LARGEST_RISE)
        has_sunk = path[start] > _FLATTEST + _INHERITED_SEMITONES
        if found < limit and not has_sunk and found > _FLATTEST - _INHERITED_SEMITONES:
            path[start:end] += blacker_if_flat > 0
    return path


def _reliability(evidence: np.ndarray) -> np.ndarray:
    """Return how much each step counts, from 0 to 1: not at all if it is very quiet, or all on one note."""
    is_loud = evidence["peak"] > _QUIETEST * evidence["peak"].max()
    chroma = np.sort(_sums(evidence["chroma"] * is_loud[:, None], -_VARIETY_STEPS, _VARIETY_STEPS + 1))
    variety = chroma[:, :-2].sum(axis=1) / (chroma.sum(axis=1) + 1e-9)
    return is_loud * np.interp(variety, _LEAST_AND_AMPLE_VARIETY, (0, 1))


def _are_breaks(phasors: np.ndarray, is_pause: np.ndarray) -> np.ndarray:
    """Tell for each step whether the tuning changes there abruptly, or across a pause."""
    sounding, offsets = np.flatnonzero(~is_pause), np.arange(-_BREAK_STEPS, _BREAK_STEPS)
    around = np.pad(phasors[sounding], _BREAK_STEPS)[
        np.arange(len(sounding))[:, None] + _BREAK_STEPS + offsets
    ]
    earlier, later = around[:, :_BREAK_STEPS].sum(axis=1), around[:, _BREAK_STEPS:].sum(axis=1)
    has_changed = np.abs(np.angle(later * earlier.conj())) > 2 * np.pi * _LEAST_JUMP_SEMITONES
    slopes = np.linspace(-1, 1, 33) * _GRID * _DRIFTS[-1]
    as_drift = np.abs(around @ np.exp(2j * np.pi * offsets[:, None] * slopes)).max(axis=1)
    as_jump = np.abs(earlier) + np.abs(later)
    scatter = np.abs(around).sum(axis=1) - as_jump
    is_abrupt = as_jump - as_drift > _ABRUPT_SHARE * as_drift + _ABRUPT_SCATTER * scatter
    breaks = np.zeros(len(phasors), bool)
    breaks[sounding] = has_changed & (is_abrupt | (np.diff(sounding, prepend=-np.inf) > 1))
    return breaks


def _sums(values: np.ndarray, start: int, end: int) -> np.ndarray:
    """Return, for each step i, the sum of `values[i + start : i + end]` as far as that lies inside."""
    totals = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    steps = np.arange(len(values))
    return totals[(steps + end).clip(0, len(values))] - totals[(steps + start).clip(0, len(values))]
