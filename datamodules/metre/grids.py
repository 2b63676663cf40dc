"""Beats as a tracker might find them, right or wrong, and what the network should say of each."""

from itertools import pairwise

import numpy as np

from datamodules.bars.barred_notes import ONSET, BarredNotes
from datamodules.bars.targets import place_classes
from notewright.models.bars.decoding.paths import nearest
from notewright.models.bars.settings import RELATIONS, TWELFTHS
from notewright.types import along

_ODDS = {12: 0.3, 6: 0.4, 4: 0.15, 24: 0.3, 36: 0.1, 8: 0.15, 18: 0.1, 9: 0.03, 16: 0.02}
"""By its step in twelfths: the odds of a wrong grid against the right one, if it is as plausible."""
# Trackers favour beats of about this length, with this spread of its logarithm.
_USUAL_S, _SPREAD = 0.55, 0.65
# How often a grid changes its relation on the way, has a passage without any, or is moved off its phases.
_CHANGE_SHARE, _LOST_SHARE, _MOVED_SHARE = 0.12, 0.12, 0.1
# How many single beats a grid gains or loses on average, in steady music and in rubato.
_SLIPS = 0.1, 0.9
# In twelfths: a beat has a relation if its phase, and its step as a share, are this near to the relation's.
_PHASE_TOLERANCE, _STEP_TOLERANCE = 1.6, 0.22
# The phases that a grid runs through, for each relation that it starts in.
_CYCLES = (RELATIONS[:, 1:] + RELATIONS[:, :1] * np.arange(12)) % TWELFTHS


def tracked_grid(passage: BarredNotes, rng: np.random.Generator) -> np.ndarray:
    """Return the times of a grid over the passage. Nearly half the grids are on the true beats."""
    beat_s, onset_s = passage.beat_s, passage.notes[:, ONSET]
    last, counts = len(beat_s) - 1, np.arange(len(beat_s))
    chances, places = _chances(passage), []
    edges = [0, *rng.integers(last, size=int(rng.random() < _CHANGE_SHARE)), last]
    for start, end in pairwise(edges):
        step, phase = RELATIONS[rng.choice(len(RELATIONS), p=chances)] / TWELFTHS
        # A slower grid mostly falls on the downbeats.
        origin = np.argmax(passage.place == 1) if rng.random() < 0.8 else rng.integers(4)
        phase += step * rng.choice([0.5, 0.5, 0.25, 0.75]) * (rng.random() < _MOVED_SHARE)
        places.append(np.arange(start + (origin + phase - start) % step, end - 0.2 * step, step))
    at = np.append(np.concatenate(places), last)
    if len(at) > 8 and rng.random() < _LOST_SHARE:
        first, after = (0, len(at) - 1) if rng.random() < 0.4 else np.sort(rng.choice(len(at), 2, False))
        steps = rng.lognormal(0, rng.uniform(0, 0.1), max(round((after - first) * rng.uniform(0.7, 1.4)), 1))
        lost = at[first] + (at[after] - at[first]) * steps.cumsum() / steps.sum()
        at = np.concatenate([at[: first + 1], lost, at[after + 1 :]])
    grid_s = np.interp(at, counts, beat_s)
    is_free = bool(np.diff(beat_s).std() > 0.04 * np.diff(beat_s).mean())
    for _ in range(min(rng.poisson(_SLIPS[is_free]), len(grid_s) // 16)):
        grid_s = _slipped(grid_s, rng)
    if len(grid_s) < 3:
        return beat_s
    lengths_s = np.diff(grid_s)
    room_s = np.minimum(np.append(lengths_s, np.inf), np.append(np.inf, lengths_s))
    if len(onset_s) and (is_free or rng.random() < 0.3):
        # Without this, the evenness of the beats between true ones would give a wrong grid away.
        struck_s = onset_s[nearest(onset_s, grid_s)]
        grid_s = np.where(abs(struck_s - grid_s) < np.minimum(0.16 * room_s, 0.1), struck_s, grid_s)
    errors_s = rng.normal(rng.normal(0, 0.007), rng.uniform(0, 0.012), len(grid_s))
    return grid_s + errors_s.clip(-0.2 * room_s, 0.2 * room_s)


def _slipped(grid_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Put one beat more into a slow stretch of up to three, or one fewer into a quick one."""
    span, more = int(rng.integers(1, 4)), 1 if rng.random() < 0.65 else -1
    span += more < 0
    first = np.argmax(more * (grid_s[span:] - grid_s[:-span]) * rng.uniform(0.75, 1, len(grid_s) - span))
    spread_s = np.linspace(grid_s[first], grid_s[first + span], span + more, endpoint=False)
    return np.concatenate([grid_s[:first], spread_s, grid_s[first + span :]])


def _chances(passage: BarredNotes) -> np.ndarray:
    """Return how likely a tracker is to take each relation: by its tempo and by the notes that it meets."""
    beat_s, step = passage.beat_s, RELATIONS[:, 0]
    at = np.interp(passage.notes[:, ONSET], beat_s, np.arange(len(beat_s)))
    struck = np.bincount(np.unique(np.rint(TWELFTHS * at).astype(np.int64)) % TWELFTHS, minlength=TWELFTHS)
    met = (struck[_CYCLES].mean(axis=1) + 3) / (struck[0] + 3)
    odds = np.array([_ODDS[each] for each in step]) / np.bincount(step)[step]
    odds *= np.minimum(met, 1.3) ** 2 + 0.02
    odds[step == 36] *= 3 if passage.place.max() == 3 else 0.1
    odds[step == 24] *= 0.4 if passage.place.max() == 3 else 1
    odds[np.isin(step, (4, 8))] *= 3 if passage.is_compound else 1
    odds[:2] = 1, 2.5 * odds[1]  # The right grid, and the one on the off-beats.
    lengths_s = np.median(np.diff(beat_s)) * step / TWELFTHS
    odds *= np.exp(-0.5 * np.square(np.log(lengths_s / _USUAL_S) / _SPREAD)) + 1e-6
    return odds / odds.sum()


def grid_targets(edges_s: np.ndarray, passage: BarredNotes) -> dict[str, np.ndarray]:
    """Return the targets of the beats between these edges. Each `*_weight` flags those that are known."""
    count = len(passage.beat_s)
    at = along(edges_s, passage.beat_s, np.arange(count))
    start, step = at[:-1], np.diff(at)
    off_phase = abs((TWELFTHS * start[:, None] - RELATIONS[:, 1] + 6) % TWELFTHS - 6) / _PHASE_TOLERANCE
    # The steps of the neighbours count too, as a single one is uneven in rubato.
    usual = np.median([np.append(step[0], step[:-1]), step, np.append(step[1:], step[-1])], axis=0)
    off_step = abs(np.log(TWELFTHS * usual[:, None] / RELATIONS[:, 0])) / _STEP_TOLERANCE
    apart = np.hypot(off_phase, off_step)
    relation = np.where(apart.min(axis=1) < 1, apart.argmin(axis=1), len(RELATIONS))
    # A grid that is lost passes through some relation now and then, by chance.
    is_lost = np.convolve(relation == len(RELATIONS), np.ones(7))[3 : 3 + len(step)] >= 3
    relation[is_lost] = len(RELATIONS)

    beat = np.floor(start + 0.12).astype(np.int64).clip(0, count - 1)
    bars_begun = np.searchsorted(np.flatnonzero(passage.place == 1), at - 0.12)
    has_bars = passage.place[beat] > 0
    is_right = (relation == 0) & (np.mean(relation == 0) > 0.3)
    return {
        "relation": np.eye(len(RELATIONS) + 1)[relation],
        "relation_weight": np.ones(len(step)),
        "downbeat": np.diff(bars_begun) > 0,
        "downbeat_weight": has_bars,
        "place": place_classes(passage.place)[beat],
        "place_weight": has_bars & is_right,
        "compound": np.full(len(step), passage.is_compound),
        "compound_weight": has_bars & is_right,
    }
