"""Gives each note of a timed passage its own onset, offset and velocity."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewright.alignment.evidence import FULL_SCALE, Evidence, keys_of
from notewright.types import Note, Notes

# A note's own onset may lie this far from its chord's, as in a rolled chord or a loose ensemble.
_REACH_S = 0.3
# The spread of a recording is this quantile of its onsets' distances from their chords, but at least this.
_SPREAD_QUANTILE, _LEAST_SPREAD_S = 0.9, 0.015
# An onset that is d spreads from its chord's loses this times ln(1 + d^2), against its log probability.
_DISTANCE_COST = 1.0
# The usual error in the time of a sure onset. A fainter one's is larger, and so is drawn towards its chord.
_ONSET_ERROR_S = 0.015
# An onset's time is the map's centre of mass within this many spreads, but at most this long.
_CENTRE_SPREADS, _CENTRE_S = 4.0, 0.14
# A peak of the onset map counts from this probability. Its time is the centre of mass of so many frames
# to each side, since a soft attack gives a broad peak.
_FAINTEST_PEAK, _PEAK_FRAMES = 0.02, 4
# A peak this near to a transcribed note's onset is that onset.
_SAME_ONSET_S = 0.05
# The probability that an onset gains by having started a transcribed note.
_TRANSCRIBED = 0.2
# A note is found in the audio if it is transcribed, or has a peak of this probability.
_FOUND_PEAK = 0.15
# The shortest note that is written.
_SHORTEST_S = 0.03


class _Onset(NamedTuple):
    time_s: float
    probability: float
    transcribed: int | None
    """The index of the transcribed note that starts here, among those on its key."""


def place_notes(expected: Notes, evidence: Evidence) -> list[tuple[Note, bool]]:
    """Move notes from their chords' times to their own. Each comes with whether it is found in the audio."""
    transcribed = evidence.transcribed
    keys, transcribed_keys = keys_of(expected), keys_of(transcribed)
    usual_velocity = int(np.median(transcribed.velocity))
    nearest = np.searchsorted(transcribed.onset_s, expected.onset_s).clip(max=len(transcribed) - 1)
    tuning_hz = transcribed.tuning_hz[nearest].tolist()
    by_key = {}
    for key in np.unique(keys).tolist():
        written = [
            replace(expected[i], velocity=usual_velocity, tuning_hz=tuning_hz[i])
            for i in np.flatnonzero(keys == key).tolist()
        ]
        played = [transcribed[i] for i in np.flatnonzero(transcribed_keys == key).tolist()]
        by_key[key] = written, played
    spread_s = _spread_s(list(by_key.values()))
    return [
        placed for key, each in by_key.items() for placed in _placed_on_key(evidence, key, *each, spread_s)
    ]


def _spread_s(by_key: list[tuple[list[Note], list[Note]]]) -> float:
    """Return how far transcribed notes start from their chords: little on a piano, more in a choir."""
    distances_s = []
    for written, played in by_key:
        played_s = np.array([-np.inf, *(note.onset_s for note in played), np.inf])
        written_s = np.array([note.onset_s for note in written])
        after = np.searchsorted(played_s, written_s)
        distances_s += np.minimum(played_s[after] - written_s, written_s - played_s[after - 1]).tolist()
    near_s = [each for each in distances_s if each < _REACH_S]
    return max(float(np.quantile(near_s or [0.0], _SPREAD_QUANTILE)), _LEAST_SPREAD_S)


def _onsets(evidence: Evidence, key: int, played: list[Note]) -> list[_Onset]:
    """Return the transcribed onsets of a key and its other peaks, in order of time."""
    curve = np.pad(evidence.onset[:, key], _PEAK_FRAMES)
    shifts = np.arange(-_PEAK_FRAMES, _PEAK_FRAMES + 1)
    frames = np.flatnonzero(curve >= _FAINTEST_PEAK * FULL_SCALE)
    around = curve[frames[:, None] + shifts].astype(np.float64)
    is_peak = around.argmax(axis=1) == _PEAK_FRAMES
    frames, mass = frames[is_peak], around[is_peak] ** 2
    time_s = evidence.times_of(frames - _PEAK_FRAMES + mass @ shifts / mass.sum(axis=1))
    known_s = np.array([note.onset_s for note in played])
    is_new = np.searchsorted(known_s, time_s - _SAME_ONSET_S) == np.searchsorted(
        known_s, time_s + _SAME_ONSET_S
    )

    def strength(note: Note) -> float:
        frame = int(np.searchsorted(evidence.time_s, note.onset_s))
        return float(curve[frame : frame + 2 * _PEAK_FRAMES + 1].max(initial=0)) / FULL_SCALE

    peaks = zip(time_s[is_new].tolist(), (curve[frames[is_new]] / FULL_SCALE).tolist(), strict=True)
    onsets = [_Onset(*peak, None) for peak in peaks]
    onsets += [
        _Onset(note.onset_s, _TRANSCRIBED + strength(note), index) for index, note in enumerate(played)
    ]
    return sorted(onsets, key=lambda onset: onset.time_s)


def _matched(expected_s: np.ndarray, onsets: list[_Onset], spread_s: float) -> dict[int, _Onset]:
    """Give distinct times an onset each, the best pairs first, and never out of order."""
    time_s = np.array([onset.time_s for onset in onsets])
    pairs = []
    for index, each_s in enumerate(expected_s.tolist()):
        for other in range(*np.searchsorted(time_s, [each_s - _REACH_S, each_s + _REACH_S])):
            distance = (time_s[other] - each_s) / spread_s
            gain = np.log(onsets[other].probability / _FAINTEST_PEAK) - _DISTANCE_COST * np.log1p(distance**2)
            if gain > 0:
                pairs.append((-gain, index, other))
    chosen: dict[int, int] = {}
    taken = set()
    for _, index, other in sorted(pairs):
        in_order = chosen.get(index - 1, -1) < other < chosen.get(index + 1, len(onsets))
        if in_order and index not in chosen and other not in taken:
            chosen[index] = other
            taken.add(other)
    return {index: onsets[other] for index, other in chosen.items()}


def _centre_s(evidence: Evidence, key: int, time_s: float, reach_s: float) -> float:
    """Return the centre of mass of the onset map around a time. In an ensemble it may have several peaks."""
    near = slice(*np.searchsorted(evidence.time_s, [time_s - reach_s, time_s + reach_s]))
    mass = evidence.onset[near, key] / FULL_SCALE
    return float((mass @ evidence.time_s[near] + _FOUND_PEAK * time_s) / (mass.sum() + _FOUND_PEAK))


def _placed_on_key(
    evidence: Evidence, key: int, written: list[Note], played: list[Note], spread_s: float
) -> Iterator[tuple[Note, bool]]:
    # Parts in unison share one onset.
    starts_s, which = np.unique([note.onset_s for note in written], return_inverse=True)
    matched = _matched(starts_s, _onsets(evidence, key, played), spread_s)
    gaps_s = np.diff(starts_s, prepend=-np.inf, append=np.inf)
    for index, onset in matched.items():
        reach_s = min(_CENTRE_SPREADS * spread_s, _CENTRE_S, gaps_s[index] / 2, gaps_s[index + 1] / 2)
        centre_s = _centre_s(evidence, key, onset.time_s, reach_s)
        trust = spread_s**2 / (spread_s**2 + (_ONSET_ERROR_S / onset.probability) ** 2)
        starts_s[index] += trust * (centre_s - starts_s[index])
    for note, index in zip(written, which.tolist(), strict=True):
        next_s = starts_s[index + 1] if index + 1 < len(starts_s) else np.inf
        onset = matched.get(index, _Onset(note.onset_s, 0.0, None))
        if (own := onset.transcribed) is not None:
            note = replace(note, velocity=played[own].velocity)
            # A long note may be transcribed in pieces, of which the last has its end.
            while (
                own + 1 < len(played) and played[own + 1].onset_s < min(note.offset_s, next_s) - _REACH_S / 2
            ):
                own += 1
            note = replace(note, offset_s=played[own].offset_s)
        onset_s = max(float(starts_s[index]), 0.0)
        offset_s = max(min(note.offset_s, float(next_s)), onset_s + _SHORTEST_S)
        yield replace(note, onset_s=onset_s, offset_s=offset_s), onset.probability >= _FOUND_PEAK
