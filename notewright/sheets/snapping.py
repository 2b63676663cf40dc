"""Gives sung notes the keys that the singer meant, by a Viterbi search over the tonic and the degrees.

An unaccompanied singer starts at any pitch and drifts, so the tonic may lie between keys and may move. With
an accompaniment it stands still. Costs are negative log probabilities.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewright.sheets.keys import key_index
from notewright.sheets.paths import traced
from notewright.types import Key, Note, Notes

# How often each semitone above a major tonic is sung. A minor key is its relative major, with a leading note.
_DEGREES = np.array([21, 0.3, 16, 0.4, 20, 8, 0.4, 18, 0.6, 12, 0.5, 5])
# How often a tune moves by each number of semitones, up to more than an octave, and how much that counts.
_LEAPS, _LEAP_WEIGHT = np.array([30, 14, 26, 12, 8, 8, 0.7, 5, 1.5, 2, 1, 0.3, 3, 0.3]), 0.5
# The tonic lies on a grid of this many steps a semitone, and moves by at most this many steps at once.
_STEPS, _FURTHEST_STEPS = 8, 8
# It stays within so many semitones of a given key's tonic, or else of C.
_FURTHEST_FROM_KEY, _FURTHEST_TONIC = 1.5, 8
# A note may go to its nearest key, or to either neighbour.
_NEARBY = np.array([-1, 0, 1])
# A note this short is twice as uncertain, in variance, as a long one.
_SHORT_S = 0.15
# A shorter note that runs into a longer one on the same key is a scoop, if its pitch was off by this.
_LONGEST_SCOOP_S, _SCOOP_SEMITONES, _TOUCHING_S = 0.15, 0.5, 0.03
# An accidental is clear if it lasts this long, and is this close to a key in the tuning of so many notes on
# each side of it, which must agree.
_SHORTEST_CLEAR_S, _CLEAR_SEMITONES, _WITNESSES = 0.2, 0.25, 3
# After this many notes, a song's own degrees count as much as `_DEGREES`.
_TRUST_IN_DEGREES = 60


class _Singer(NamedTuple):
    """Standard deviations in semitones: of a long note's pitch, and of the tonic's move after each note."""

    error: float
    drift: float
    cost: float = 0.0
    """What each note costs besides, since a tonic that is free to move fits anything."""


# Without accompaniment, the one of two singers that explains a take best is used, so that an exact singer's
# accidentals stay. They were chosen on the hums of MIR-QBSH and on PJS, and the accompanied one on pop songs.
_ACCOMPANIED, _WHOLE_KEYS = _Singer(0.25, 0), _Singer(0.14, 0)
_ALONE = _Singer(0.14, 0.05), _Singer(0.25, 0.2, 0.45)


def is_sung(notes: Notes) -> bool:
    """Tell whether the pitches were measured between the keys, as the models of singing measure them."""
    return bool(len(notes)) and bool(np.mean(notes.pitch_midi % 1 != 0) > 0.5)


def snapped_to_key(notes: Notes, keys: Sequence[Key] = (), is_accompanied: bool = False) -> tuple[Notes, int]:
    """Return a line on whole keys, without its scoops, and how many notes left their nearest key.

    Without `keys`, the scale is fitted too. A singer who `is_accompanied` keeps to the tuning of the notes.
    """
    if not len(notes):
        return notes, 0
    tonics = np.array([7 * key.sharps % 12 for key in keys] or [0])[key_index(keys, notes.onset_s)]
    sung = np.array([_sung_pitch(note) for note in notes])
    singers = (_WHOLE_KEYS,) if not (sung % 1).any() else (_ACCOMPANIED,) if is_accompanied else _ALONE
    pitches, spread = sung - tonics, np.sqrt(1 + _SHORT_S / (notes.offset_s - notes.onset_s + 1e-3))
    shares = _DEGREES / _DEGREES.sum()
    for _ in range(2):
        fits = (_fit(pitches, spread, tonics, shares, singer, bool(keys)) for singer in singers)
        _, degrees, tonic = min(fits, key=lambda fit: fit[0])
        own = np.bincount(degrees % 12, 2 / spread**2, 12)
        shares = (own + _TRUST_IN_DEGREES * _DEGREES / _DEGREES.sum()) / (own.sum() + _TRUST_IN_DEGREES)
    meant = degrees + tonics + (0 if keys else round(tonic))
    meant += _clear_accidentals(notes, sung - meant)
    return _on_keys(notes, meant.tolist()), int((meant != np.rint(notes.pitch_midi)).sum())


def _sung_pitch(note: Note) -> float:
    """Return a note's pitch between the keys. A model that gives whole keys has it in the bends."""
    if note.pitch_midi % 1 or not note.bends_semitones:
        return note.pitch_midi
    return note.pitch_midi + float(np.median(note.bends_semitones))


def _fit(
    pitches: np.ndarray,
    spread: np.ndarray,
    tonics: np.ndarray,
    shares: np.ndarray,
    singer: _Singer,
    has_key: bool,
) -> tuple[float, np.ndarray, float]:
    """Return the least cost, each note's semitones above the tonic, and the tonic's usual pitch."""
    if singer.drift:
        reach = (_FURTHEST_FROM_KEY if has_key else _FURTHEST_TONIC) * _STEPS
        grid, steps = np.arange(-reach, reach + 1) / _STEPS, np.arange(-_FURTHEST_STEPS, _FURTHEST_STEPS + 1)
        drifting = 0.5 * (steps / _STEPS / singer.drift) ** 2
    else:
        grid, steps, drifting = np.arange(1.0 if has_key else 12.0), np.zeros(1, np.int64), np.zeros(1)
    above = pitches[:, None, None] - grid[:, None]
    degrees = np.rint(above).astype(np.int64) + _NEARBY
    errors = singer.error * spread[:, None, None]
    costs = 0.5 * ((above - degrees) / errors) ** 2 + np.log(errors) - np.log(shares)[degrees % 12]
    sources = (np.arange(len(grid))[:, None] + steps).clip(0, len(grid) - 1)
    states = (sources[:, :, None] * len(_NEARBY) + np.arange(len(_NEARBY))).reshape(len(grid), 1, -1)
    drifting, leaping = np.repeat(drifting, len(_NEARBY)), -_LEAP_WEIGHT * np.log(_LEAPS)
    total, came_from = costs[0].ravel(), []
    for note in range(1, len(pitches)):
        leaps = (
            degrees[note][:, :, None] + tonics[note] - tonics[note - 1] - degrees[note - 1].ravel()[states]
        )
        moves = total[states] + drifting + leaping[np.minimum(np.abs(leaps), len(_LEAPS) - 1)]
        came_from.append(np.take_along_axis(states[:, 0], moves.argmin(axis=2), 1).ravel())
        total = (moves.min(axis=2) + costs[note]).ravel()
    path = np.array(traced(came_from, total))
    chosen = degrees.reshape(len(pitches), -1)[np.arange(len(path)), path]
    return float(total.min()) + singer.cost * len(path), chosen, float(np.median(grid[path // len(_NEARBY)]))


def _clear_accidentals(notes: Notes, errors: np.ndarray) -> np.ndarray:
    """Return 1 or -1 for each note that was sung a clear semitone from its key, and 0 for the others."""
    back = np.zeros(len(notes), np.int64)
    for index in np.flatnonzero(notes.offset_s - notes.onset_s >= _SHORTEST_CLEAR_S).tolist():
        around = np.append(errors[max(index - _WITNESSES, 0) : index], errors[index + 1 :][:_WITNESSES])
        if len(around) >= _WITNESSES and np.median(np.abs(around - np.median(around))) < _CLEAR_SEMITONES / 2:
            off = errors[index] - np.median(around)
            back[index] = np.sign(off) * (abs(abs(off) - 1) < _CLEAR_SEMITONES)
    return back


def _on_keys(notes: Notes, keys: list[int]) -> Notes:
    """Put each note on its key, and join each scoop to its note. A bend keeps its shape about the note."""
    kept: list[Note] = []
    before = None
    for note, key in zip(notes, keys, strict=True):
        off_key = _sung_pitch(note) - round(note.pitch_midi)
        bends = tuple(bend - off_key for bend in note.bends_semitones)
        kept.append(replace(note, pitch_midi=float(key), bends_semitones=bends))
        if before is not None and kept[-2].pitch_midi == key and _is_scoop(before, note):
            kept[-2:] = [replace(kept[-1], onset_s=kept[-2].onset_s)]
        before = note
    return Notes(kept)


def _is_scoop(note: Note, into: Note) -> bool:
    is_short = note.offset_s - note.onset_s < min(_LONGEST_SCOOP_S, into.offset_s - into.onset_s)
    is_off = abs(into.pitch_midi - note.pitch_midi) > _SCOOP_SEMITONES
    return is_short and is_off and into.onset_s - note.offset_s < _TOUCHING_S
