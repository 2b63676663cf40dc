"""From an f0 contour to a singable line of notes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from notewright.models.melody.decoding.f0 import GRID_S
from notewright.types import Note, Notes, PitchTrack, hz_to_midi

_LEVELS_PER_SEMITONE = 4
# A scoop or a stray octave costs no more than this, so that it joins its note.
_LARGEST_MISFIT_SEMITONES = 1.5
_SMALLEST_STEP_SEMITONES = 0.6


def contour_notes(f0: PitchTrack, shortest_s: float, change_cost: float) -> Notes:
    """Fit steps to each voiced stretch of a contour on the 10 ms grid. A note has its step's median."""
    shortest = max(round(shortest_s / GRID_S), 1)
    notes = []
    for start, end in _voiced_stretches(f0.frequency_hz):
        if end - start < shortest:
            continue
        pitch = hz_to_midi(f0.frequency_hz[start:end])
        edges = _merged(pitch, _step_edges(pitch, change_cost / GRID_S), shortest)
        for first, last in pairwise(edges):
            onset_s, offset_s = f0.time_s[start + first], f0.time_s[start + last - 1] + GRID_S
            notes.append(Note(float(onset_s), round(float(offset_s), 6), float(np.median(pitch[first:last]))))
    return Notes(notes)


def _voiced_stretches(frequency_hz: np.ndarray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(frequency_hz > 0, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _step_edges(pitch: np.ndarray, change_cost: float) -> list[int]:
    """The edges of the steps with the least misfit plus cost of changes, by the Viterbi algorithm."""
    levels = np.unique(np.rint(pitch * _LEVELS_PER_SEMITONE)) / _LEVELS_PER_SEMITONE
    cost, began = np.zeros(len(levels)), np.zeros(len(levels), int)
    # For each frame, where the last step of the best fit up to that frame began.
    best_began = np.zeros(len(pitch) + 1, int)
    for frame, value in enumerate(pitch):
        cost += np.minimum(np.abs(levels - value), _LARGEST_MISFIT_SEMITONES)
        best = cost.argmin()
        best_began[frame + 1] = began[best]
        changing = cost > cost[best] + change_cost
        cost[changing], began[changing] = cost[best] + change_cost, frame + 1
    edges = [len(pitch)]
    while edges[-1]:
        edges.append(int(best_began[edges[-1]]))
    return edges[::-1]


def _merged(pitch: np.ndarray, edges: list[int], shortest: int) -> list[int]:
    """A short step is the way into the next note, and a small change is drift within one."""
    kept = [0]
    for edge, following in pairwise(edges[1:]):
        change = abs(np.median(pitch[edge:following]) - np.median(pitch[kept[-1] : edge]))
        if min(edge - kept[-1], len(pitch) - edge) >= shortest and change >= _SMALLEST_STEP_SEMITONES:
            kept.append(edge)
    return [*kept, len(pitch)]
