"""Fits notes to an f0 contour, for a melody model that has no note network."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from notewright.models.melody.decoding.f0 import GRID_S
from notewright.types import Note, Notes, PitchTrack, hz_to_midi

# Steps are fitted on a grid of this many pitches a semitone.
_LEVELS_PER_SEMITONE = 4
# A frame costs no more than this, so that a scoop or a stray octave joins its note.
_LARGEST_MISFIT_SEMITONES = 1.5
# A smaller change of pitch is drift within one note.
_SMALLEST_STEP_SEMITONES = 0.6


def contour_notes(f0: PitchTrack, shortest_s: float, change_cost: float) -> Notes:
    """Fit steps to each voiced stretch of a contour on the 10 ms grid. A note has its step's median pitch."""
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
    """Return the edges of the steps with the least misfit plus cost of changes, by Viterbi search."""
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
    """Drop the edges after a short step, which is a scoop into the next note, and at small changes."""
    kept = [0]
    for edge, following in pairwise(edges[1:]):
        change = abs(np.median(pitch[edge:following]) - np.median(pitch[kept[-1] : edge]))
        if min(edge - kept[-1], len(pitch) - edge) >= shortest and change >= _SMALLEST_STEP_SEMITONES:
            kept.append(edge)
    return [*kept, len(pitch)]
