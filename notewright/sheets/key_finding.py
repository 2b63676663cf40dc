"""Finds the key and its lasting changes: in what the chord model hears, or else in the notes.

Both give each frame a score for each of `KEYS`, which is a log likelihood for a second of such music.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from notewright.sheets.keys import KEYS, chord_names, key_index, transposed_key
from notewright.sheets.paths import runs, traced
from notewright.types import Activations, Chord, Key, Notes

# How often each semitone above the tonic is expected, in a major and in a minor key. The tables follow
# common practice. Fitting them to the keys of RWC, ACPAS and some recorded songs gained nothing.
_MAJOR_TRIADS = (
    (30, 0.3, 2.5, 1.2, 1.5, 20, 0.2, 17, 1.5, 1, 5, 0.3),
    (5, 1.5, 0.8, 9, 0.2, 5, 0.4, 7, 13, 0.2, 13, 0.2),
)
_MINOR_TRIADS = (
    (1, 0.1, 5, 0.1, 3.5, 1.2, 0.15, 1.2, 0.1, 9, 0.15, 0.3),
    (32, 0.15, 1.2, 0.3, 0.15, 8, 0.15, 5, 0.3, 0.2, 0.8, 0.15),
)
_BASS_NOTES = (
    (30, 0.5, 8, 1.2, 7, 17, 0.7, 19, 1.5, 9, 3.5, 2),
    (36, 1.5, 4, 9, 1, 11, 1.3, 13, 10, 1.5, 11, 1.5),
)
_NOTES = (
    (18, 0.7, 12, 1, 15, 10, 1.5, 18, 1, 11, 1.5, 9),
    (18, 1, 11, 14, 1.2, 11, 1.2, 18, 8, 2, 6, 5),
)
# How much the notes count against the chords or the bass: beside them, and alone.
_NOTES_WEIGHT, _NOTES_ALONE_WEIGHT = 3, 4
# A piece mostly begins and ends on its tonic, so these first and last seconds count this many times over.
_EDGE_S, _EDGE_WEIGHT = 2.5, 3
# An excerpt does not. Only a recording whose edge is silent, with fewer notes than this, is taken as whole.
_SILENT_NOTES = 0.4
# The last note of a line counts as the bass does in this many seconds.
_ENDING_S = 2.0
# A recording has harmony if this many notes sound at once, on average, while the model hears a chord.
_FEWEST_AT_ONCE = 1.25
# The model calls a power chord major, and hears a major third among a low note's harmonics. A minor key gains
# this much against that wherever there are chords.
_MINOR_BONUS = 0.2
# Notes fit a key if the first share of them are in its scale. Shares that differ by the second are as good.
_LEAST_IN_SCALE, _AS_MANY = 2 / 3, 0.015
# Notes are counted in frames of this length. One that rings on counts for no longer than the second.
_FRAME_S, _LONGEST_NOTE_S = 0.1, 1.5
# Changes are sought in steps of the first length, from scores that are averaged over the second.
_STEP_S, _WINDOW_S = 1.0, 5.0
# A key is never worse than the best by more than this a second, so that a short, remote passage stays one.
_MOST_LOST = 1.8
# The cost of a change of key, by its number of fifths. Music goes to the dominant and back without a new
# signature, whereas a song that moves by a semitone or a tone (5 or 2 fifths) has really changed its key.
_CHANGE_COSTS = np.array([10, 75, 36, 45, 45, 28, 45])
# These costs hold from this length on. In shorter music they shrink with it, down to this share.
_FULL_LENGTH_S, _LEAST_COST_SHARE = 120, 0.5


def keys_of_mix(activations: Activations) -> tuple[Key, ...] | None:
    """Return the keys that the chord model's outputs show, or None for a recording without harmony."""
    time_s, triads, chroma = activations["time_s"], activations["triad"], activations["chroma"]
    if len(time_s) < 2:
        return None
    sounding = np.minimum(chroma.sum(axis=1), 1) + 1e-6
    if np.average(chroma.sum(axis=1) * (1 - triads[:, -1]), weights=sounding) < _FEWEST_AT_ONCE:
        return None
    by_root = triads[:, :-1].reshape(len(time_s), 12, -1)
    scores = by_root[:, :, 0] @ _logs(_MAJOR_TRIADS) + by_root[:, :, 1] @ _logs(_MINOR_TRIADS)
    scores += (activations["bass"] * (1 - triads[:, -1:])) @ _logs(_BASS_NOTES)
    scores += _MINOR_BONUS * np.array([key.minor for key in KEYS])
    scores *= np.clip(chroma.sum(axis=1, keepdims=True) - 1.5, 0, 1)  # A single line has no chords.
    scores += _NOTES_WEIGHT * _shares(chroma) @ _logs(_NOTES)
    is_silent = chroma.sum(axis=1) < _SILENT_NOTES
    return _lasting_keys(scores, time_s, _edges(time_s, ~is_silent, is_silent[0], is_silent[-1]))


def keys_of_notes(notes: Notes, chords: Iterable[Chord] = ()) -> tuple[Key, ...]:
    """Return the keys of pitched notes, and of their chords if those are known."""
    if not len(notes):
        return (Key(0),)
    start_s, pitches = notes.onset_s[0], np.rint(notes.pitch_midi).astype(np.int64)
    firsts = np.rint((notes.onset_s - start_s) / _FRAME_S).astype(np.int64)
    lengths = np.ceil(np.clip(notes.offset_s - notes.onset_s, _FRAME_S, _LONGEST_NOTE_S) / _FRAME_S).astype(
        int
    )
    note = np.repeat(np.arange(len(notes)), lengths)
    frames = firsts[note] + np.arange(len(note)) - (np.cumsum(lengths) - lengths)[note]
    time_s = start_s + _FRAME_S * np.arange(frames.max() + 2)
    chroma, lowest = np.zeros((len(time_s), 12)), np.full(len(time_s), pitches.max())
    np.add.at(chroma, (frames, pitches[note] % 12), 1)
    np.minimum.at(lowest, frames, pitches[note])
    bass = (chroma.sum(axis=1) > 1).astype(float)
    bass[max(firsts[-1], frames[note == len(notes) - 1].max() - 1)] += _ENDING_S / _FRAME_S
    scores = bass[:, None] * _logs(_BASS_NOTES)[lowest % 12]
    weights = np.full((len(time_s), 1), _NOTES_ALONE_WEIGHT)
    for chord in chords:
        if names := chord_names(chord.label):
            table = _MINOR_TRIADS if names[0] - 3 in names else _MAJOR_TRIADS
            held = slice(*np.searchsorted(time_s, [chord.onset_s, chord.offset_s]))
            scores[held] += _logs(table)[7 * names[0] % 12]
            weights[held] = _NOTES_WEIGHT
    scores += weights * _shares(chroma) @ _logs(_NOTES)
    return _lasting_keys(scores, time_s, _edges(time_s, chroma.sum(axis=1) > 1, True, True))


def fit_the_notes(keys: tuple[Key, ...], notes: Notes) -> bool:
    """Tell whether most of the notes lie in the keys' scales, which they do not if they are transposed."""
    sharps = np.array([key.sharps for key in keys])[key_index(keys, notes.onset_s)]
    return not len(notes) or _share_in_scale(notes, sharps) >= _LEAST_IN_SCALE


def stated_keys(stated: tuple[Key, ...], notes: Notes) -> tuple[Key, ...] | None:
    """Return a file's key signatures with the modes that its notes suggest, or None if they are not believed.

    A lone signature without sharps or flats is what programs write when nobody has set one, so it must
    hold about as many of the notes as any other.
    """
    if not stated or not len(notes) or not fit_the_notes(stated, notes):
        return None
    if len(stated) == 1 and not stated[0].sharps:
        best = max(_share_in_scale(notes, sharps) for sharps in range(12))
        if _share_in_scale(notes, 0) < best - _AS_MANY:
            return None
    index, keys = key_index(stated, notes.onset_s), []
    for number, key in enumerate(stated):
        costs = note_costs(np.bincount(np.rint(notes.pitch_midi[index == number]).astype(int) % 12, None, 12))
        major = KEYS.index(transposed_key(Key(key.sharps), 0))
        keys.append(replace(key, minor=bool(costs[major + 1] < costs[major])))
    return tuple(keys)


def _share_in_scale(notes: Notes, sharps: np.ndarray | int) -> float:
    return float(np.mean((7 * np.rint(notes.pitch_midi) - sharps + 1) % 12 < 7))


def note_costs(counts: np.ndarray) -> np.ndarray:
    """Return the negative log likelihoods in each of `KEYS` of rows that count the twelve pitch classes."""
    return -counts @ _logs(_NOTES)


def _logs(table: tuple[tuple[float, ...], ...]) -> np.ndarray:
    """Return a table's logarithms for each pitch class and key, as (12, keys)."""
    logs = np.log(table)
    return np.array([np.roll(logs[int(key.minor)], 7 * key.sharps + 9 * key.minor) for key in KEYS]).T


def _shares(chroma: np.ndarray) -> np.ndarray:
    return chroma / np.maximum(chroma.sum(axis=1, keepdims=True), 1)


def _edges(time_s: np.ndarray, sounds: np.ndarray, has_start: bool, has_end: bool) -> np.ndarray:
    """Return how much each frame counts towards the key of its section."""
    if not sounds.any():
        return np.ones(len(time_s))
    first_s, last_s = time_s[sounds][[0, -1]]
    is_edge = (has_start & (time_s < first_s + _EDGE_S)) | (has_end & (time_s > last_s - _EDGE_S))
    return np.where(is_edge & sounds, _EDGE_WEIGHT, 1)


def _lasting_keys(scores: np.ndarray, time_s: np.ndarray, weights: np.ndarray) -> tuple[Key, ...]:
    """Cut the music where its signature changes, and give each section the key that fits all of it best."""
    frame_s = float(np.median(np.diff(time_s)))
    sums = np.vstack([np.zeros(len(KEYS)), np.cumsum(scores * frame_s, axis=0, dtype=np.float64)])
    step, reach = round(_STEP_S / frame_s), round(_WINDOW_S / frame_s / 2)
    centres = np.arange(0, len(scores), step)
    means = (
        sums[np.minimum(centres + reach, len(scores))] - sums[np.maximum(centres - reach, 0)]
    ) / _WINDOW_S
    path = _cheapest_path(np.minimum(means.max(axis=1, keepdims=True) - means, _MOST_LOST) * _STEP_S)
    keys: list[Key] = []
    before = start = 0
    for first, end in runs([KEYS[choice].sharps % 12 for choice in path]):
        first, end = first * step, min(end * step, len(scores))
        choice = int(np.argmax(weights[first:end] @ scores[first:end]))
        if not keys:
            keys.append(KEYS[choice])
        elif KEYS[choice].sharps != keys[-1].sharps:
            near = np.arange(max(first - 2 * reach, start + 1), min(first + 2 * reach, end))
            start = int(near[np.argmax(sums[near, before] - sums[near, choice])])
            keys.append(replace(KEYS[choice], onset_s=round(float(time_s[start]), 3)))
        before = choice
    return tuple(keys)


def _cheapest_path(costs: np.ndarray) -> list[int]:
    sharps = np.array([key.sharps for key in KEYS])
    fifths = np.abs((sharps[:, None] - sharps + 6) % 12 - 6)
    changes = _CHANGE_COSTS[fifths] * np.clip(len(costs) * _STEP_S / _FULL_LENGTH_S, _LEAST_COST_SHARE, 1)
    np.fill_diagonal(changes, 0)
    total, came_from = costs[0], []
    for row in costs[1:]:
        moves = changes + total
        came_from.append(moves.argmin(axis=1))
        total = moves.min(axis=1) + row
    return traced(came_from, total)
