"""Turns the beats that were found into those that may be written: slower, faster, or off them."""

import numpy as np

from notewright.models.bars.decoding.paths import best_states, nearest
from notewright.models.bars.settings import RELATIONS, TWELFTHS, BarDecoderSettings
from notewright.types import along

_STEP, _PHASE = RELATIONS.T
_DOUBT = 0.02
"""Added to each probability, so that no single beat can rule a relation out."""
# Another level is tried if its mean probability is at least this, and at most so many are.
_LEAST_PROBABILITY, _MOST_LEVELS = 0.015, 2
# A new beat moves to a chord that is within this share of a beat, and within this time.
_SNAP_SHARE, _SNAP_S = 0.14, 0.12
# A new beat may lie this far before the first chord or after the last.
_MARGIN_S = 0.07


def other_levels(
    time_s: np.ndarray,
    relation: np.ndarray,
    chord_s: np.ndarray,
    is_steady: bool,
    decoder: BarDecoderSettings,
) -> list[np.ndarray]:
    """Return the likeliest written beats, in whose level sections may differ, and those of other levels.

    Args:
        time_s: The found beats.
        relation: The output of that name of the model `metre`, for each of them.
        chord_s: The times of the chords, if there are any.
        is_steady: Whether the found beats keep one tempo. Then so do the others.
        decoder: The costs.
    """
    gains = np.log(relation[:, :-1] + _DOUBT + relation[:, -1:] / 8)
    follows = _PHASE[:, None] == (_PHASE + _STEP) % TWELFTHS
    costs = decoder.slip_cost * ~follows + decoder.relevel_cost * (_STEP[:, None] != _STEP)
    costs = np.where(is_steady & (costs > 0), np.inf, costs)
    shares = np.bincount(_STEP, relation[:, :-1].mean(axis=0))
    shares[TWELFTHS] = 0
    steps = [step for step in np.argsort(-shares)[:_MOST_LEVELS] if shares[step] >= _LEAST_PROBABILITY]
    allowed = [np.ones(len(RELATIONS), bool), *(step == _STEP for step in steps)]
    paths = [best_states(np.where(each, gains, -np.inf), lambda _: costs) for each in allowed]
    levels = [_beats_on(path, time_s, chord_s) for path in np.unique(paths, axis=0) if path.any()]
    levels = [each for each in levels if len(each) > 3]
    return levels if is_steady or not len(chord_s) else [_snapped(each, time_s, chord_s) for each in levels]


def _beats_on(states: np.ndarray, time_s: np.ndarray, chord_s: np.ndarray) -> np.ndarray:
    """Return the written beats, given the relation of each found one to them."""
    step, phase = _STEP[states[:-1]], _PHASE[states]
    # After a slip, the position moves on by the amount nearest to a step that gives the new phase.
    moves = step + (np.diff(phase) - step + 5) % TWELFTHS - 5
    at = (phase[0] + np.append(0, np.where(moves > 0, moves, moves + TWELFTHS).cumsum())) / TWELFTHS
    written_s = along(np.arange(np.ceil(at[0]) - 2, at[-1] + 2), at, time_s)
    first_s, last_s = chord_s.min(initial=time_s[0]) - _MARGIN_S, chord_s.max(initial=time_s[-1]) + _MARGIN_S
    return np.maximum(written_s[(written_s > first_s) & (written_s < last_s)], 0)


def _snapped(written_s: np.ndarray, found_s: np.ndarray, chord_s: np.ndarray) -> np.ndarray:
    """Move the beats that lie between found ones to the chords beside them."""
    is_new = abs(found_s[nearest(found_s, written_s)] - written_s) > 1e-3
    struck_s, lengths_s = chord_s[nearest(chord_s, written_s)], np.diff(written_s)
    room_s = np.minimum(np.append(lengths_s, np.inf), np.append(np.inf, lengths_s))
    is_near = abs(struck_s - written_s) < np.minimum(_SNAP_SHARE * room_s, _SNAP_S)
    return np.where(is_new & is_near, struck_s, written_s)
