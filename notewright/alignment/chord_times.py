"""Times each chord of a passage, by a Viterbi search that weighs NMP's maps against the local tempo."""

from dataclasses import dataclass

import numpy as np

from notewright.alignment.evidence import FRAME_S, Evidence, probabilities
from notewright.sheets.paths import traced

# A chord is sought this far to each side of the route, and then this far from the first search's result.
_REACHES_S = 1.2, 0.5
# Every second frame is a candidate. Across a long pause only this many, with the best onsets, are kept.
_FRAME_STEP, _MOST_CANDIDATES = 2, 160
# An onset's probability p counts as ln(1 + p / this), so that a faint onset is far better than none.
_FAINT_ONSET = 0.03
# A note may start this many frames off its chord, at this loss of evidence for each frame.
_SPREAD_FRAMES, _SPREAD_LOSS = 5, 0.3
# What a frame gains if exactly the written notes sound in it.
_SOUNDING_GAIN = 0.15
# The cost of a gap between chords that is e times longer or shorter than the local tempo makes it.
_TEMPO_COST = 3.0
# Gaps are lengthened by this many frames before they are compared, since very short ones are never exact.
_GAP_FLOOR = 4.0
# The local tempo is the mean over so many spans of this length, without the slowest and the quickest, so that
# a pause does not stretch its neighbours.
_TEMPO_SPANS, _TEMPO_SPAN_S = 5, 0.7


@dataclass(frozen=True, eq=False)
class WrittenChords:
    """A passage's distinct onsets, in seconds at about the performance's tempo."""

    start_s: np.ndarray
    struck: list[np.ndarray]
    """The keys that start at each."""
    sounding: list[np.ndarray]
    """The keys that sound from each to the next."""


def chord_frames(
    chords: WrittenChords, route_s: np.ndarray, route_frames: np.ndarray, evidence: Evidence
) -> np.ndarray:
    """Return each chord's frame, near a route of (time in the score, frame). It may be outside the audio."""
    for reach_s in _REACHES_S:
        earliest, latest = (
            side * _furthest(chords.start_s, side, reach_s, route_s, route_frames) for side in (-1, 1)
        )
        gaps = _expected_gaps(chords.start_s, route_s, route_frames)
        route_s, route_frames = chords.start_s, _search(chords, earliest, latest, gaps, evidence)
    return route_frames


def _expected_gaps(start_s: np.ndarray, route_s: np.ndarray, route_frames: np.ndarray) -> np.ndarray:
    """Return the frames from each chord to the next, at the route's local tempo."""
    middles_s = (start_s[1:] + start_s[:-1]) / 2
    edges_s = middles_s[:, None] + _TEMPO_SPAN_S * (np.arange(_TEMPO_SPANS + 1) - _TEMPO_SPANS / 2)
    lengths = np.sort(np.diff(_follow(edges_s, route_s, route_frames)))
    return np.diff(start_s) * lengths[:, 1:-1].mean(axis=1) / _TEMPO_SPAN_S


def _furthest(
    start_s: np.ndarray, side: int, reach_s: float, route_s: np.ndarray, route_frames: np.ndarray
) -> np.ndarray:
    """Return `side` times the earliest (-1) or the latest (1) frame at which each chord is sought."""
    own = side * _follow(start_s, route_s, route_frames) + reach_s / FRAME_S
    # Where the route waits nearby, a chord may belong on either side of the wait.
    return np.maximum(own, side * _follow(start_s + side * reach_s, route_s, route_frames))


def _follow(time_s: np.ndarray, route_s: np.ndarray, route_frames: np.ndarray) -> np.ndarray:
    """Interpolate along a route, and go on beyond its ends at the usual tempo."""
    return (
        np.interp(time_s, route_s, route_frames) + (time_s - time_s.clip(route_s[0], route_s[-1])) / FRAME_S
    )


def _search(
    chords: WrittenChords, earliest: np.ndarray, latest: np.ndarray, gaps: np.ndarray, evidence: Evidence
) -> np.ndarray:
    candidates: list[np.ndarray] = []
    came_from = []
    total = np.zeros(0)
    for index, struck in enumerate(chords.struck):
        frames, onsets = _candidates(evidence, int(earliest[index]), int(latest[index]), struck)
        if candidates:
            costs = total + _move_costs(
                evidence, candidates[-1], frames, gaps[index - 1], chords.sounding[index - 1]
            )
            came_from.append(costs.argmin(axis=1).astype(np.uint8))
            onsets = onsets - costs.min(axis=1)
        total = -onsets
        candidates.append(frames)
    path = traced(came_from, total)
    return np.maximum.accumulate([float(frames[i]) for frames, i in zip(candidates, path, strict=True)])


def _candidates(evidence: Evidence, first: int, last: int, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames at which a chord may start, and the evidence for each in the onset map."""
    first -= first % _FRAME_STEP
    frames = np.arange(first, last + 1, _FRAME_STEP, dtype=np.int32)
    onset = probabilities(evidence.onset, first - _SPREAD_FRAMES, last + _SPREAD_FRAMES + 1, keys)
    shifts = np.arange(-_SPREAD_FRAMES, _SPREAD_FRAMES + 1)
    near = np.log1p(onset / _FAINT_ONSET)[(frames - first + _SPREAD_FRAMES) + shifts[:, None]]
    strength = (near - _SPREAD_LOSS * np.abs(shifts)[:, None, None]).max(axis=0).sum(axis=1) / np.sqrt(
        len(keys)
    )
    if len(frames) > _MOST_CANDIDATES:
        # The two ends stay, so that the neighbouring chords can always come before and after this one.
        best = np.argsort(-strength[1:-1], kind="stable")[: _MOST_CANDIDATES - 2] + 1
        kept = np.union1d(best, [0, len(frames) - 1])
        return frames[kept], strength[kept]
    return frames, strength


def _move_costs(
    evidence: Evidence, sources: np.ndarray, targets: np.ndarray, expected: float, sounding: np.ndarray
) -> np.ndarray:
    """Return the costs (targets, sources) of the time from one chord's start to the next one's."""
    first, last = min(sources[0], targets[0]), max(sources[-1], targets[-1])
    note = probabilities(evidence.note, first, last + 1, slice(None))
    similarity = note[:, sounding].sum(axis=1) / np.sqrt(len(sounding) * note.sum(axis=1).clip(min=1))
    gained = _SOUNDING_GAIN * np.cumsum(similarity)
    gaps = (targets[:, None] - sources).astype(np.float32)
    costs = _TEMPO_COST * np.abs(np.log((np.abs(gaps) + _GAP_FLOOR) / np.float32(expected + _GAP_FLOOR)))
    costs[gaps < 0] = np.inf
    return costs - gained[targets - first, None] + gained[sources - first]
