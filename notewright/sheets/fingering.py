"""Chooses a string for each note of a guitar or a bass.

A grip is one way to finger the notes that are struck together, with the hand at one position. Only grips that
a hand can reach are considered. A grip has a cost, and so has each move from one to the next. They are those
of a conditional random field, which `experiments.fingering` fits to the strings that guitarists chose. The
path taken is the one with the fewest strings expected to be wrong, with some regard for its own cost.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from notewright.sheets.fretboard import FRETS, Fretboard
from notewright.types import Notes

COSTS_FILE = Path(__file__).parents[1] / "weights" / "parts" / "fingering.json"
TABLES = {
    "string": (6,),  # Of a single note, from the thinnest.
    "chord string": (6,),
    "position": (2, 16),  # For a single note and for a chord, by the index finger's fret.
    "finger": (2, 6),  # Likewise, by the fret's distance from the index finger's, from -1.
    "open": (2, 3),  # Likewise, with the hand low, in the middle or high on the neck.
    "span": (5,),
    "skipped strings": (3,),
    "crossing": (1,),  # A higher note on a thicker string.
    "shift": (3, 7),  # By the time between two grips, and the frets that the hand moves.
    "string change": (3, 4),  # By that time, and the strings between two single notes.
    "moved note": (3,),  # By that time, for each repeated note that changes its string.
    "cut note": (3,),  # By that time, for each string that goes on to another note.
}
"""The shape of each table of costs. They are laid end to end in one vector."""
_STARTS = dict(zip(TABLES, np.cumsum([0, *map(np.prod, TABLES.values())]).tolist(), strict=False))
SIZE = sum(int(np.prod(shape)) for shape in TABLES.values())

# A note joins a chord if it follows the last of its notes this closely, as in a strum.
_STRUM_S = 0.04
# The times between two grips from which a move counts as unhurried, and as after a pause.
_GAPS_S = 0.2, 0.7
# A hand covers these frets, counted from its index finger's. The outer two are stretches.
_REACH = range(-1, 5)
_WIDEST_SPAN, _FINGERS = 4, 4
# A note that sounds this long into the next must keep its string, at this cost. The takes that the other
# costs are fitted to have no offsets, so this one is not fitted.
_HELD_S, _HELD_COST = 0.12, 4.0
# The cost of giving a note another string than the user did.
_OVERRULING_COST = 100.0
# How many wrong strings a unit of a path's cost counts as. At 0 the hand may jump between rival fingerings.
_COST_WEIGHT = 0.05
# Only so many of the loudest notes of a chord are tried.
_MOST_TRIED = 9


class Grips(NamedTuple):
    """All the ways to play one chord."""

    pitches: np.ndarray
    strings: np.ndarray
    """(grips, notes)."""
    positions: np.ndarray
    features: np.ndarray
    """How often each cost applies, as (grips, `SIZE`)."""


def strings_of(notes: Notes, board: Fretboard, costs: np.ndarray | None = None) -> np.ndarray:
    """Return each note's string, or 0 for a note that no hand could play with those struck beside it.

    A note that has a string keeps it, if that can be played.
    """
    costs = bundled_costs() if costs is None else costs
    keys, chords = np.rint(notes.pitch_midi).astype(int), playable_chords(notes, board)
    choices = [grips_of(tuple(keys[chord].tolist()), board) for chord in chords]
    strings = np.zeros(len(notes), np.int64)
    if not chords:
        return strings
    own, moves = [], []
    for chord, grips in zip(chords, choices, strict=True):
        overruled = ((notes.string[chord] > 0) & (grips.strings != notes.string[chord])).sum(axis=1)
        own.append(grips.features @ costs + _OVERRULING_COST * (overruled - overruled.min()))
    for (last, before), (chord, after) in pairwise(zip(chords, choices, strict=True)):
        onset_s = notes.onset_s[chord].min()
        features = move_features(before, after, onset_s - notes.onset_s[last].min())
        is_held = (notes.offset_s[last] > onset_s + _HELD_S) & ~np.isin(keys[last], keys[chord])
        cut = _HELD_COST * _shared(before.strings[:, is_held], after.strings)
        moves.append((cut + sum(costs[which] * times for which, times in features)).astype(np.float32))
    wrong = []
    for grips, forward, backward in zip(choices, *forward_and_backward(own, moves), strict=True):
        differences = (grips.strings[:, None] != grips.strings).sum(axis=2)
        wrong.append(differences @ (forward * backward) / (forward @ backward))
    path = _cheapest_path([a + b / _COST_WEIGHT for a, b in zip(own, wrong, strict=True)], moves)
    for chord, grips, choice in zip(chords, choices, path, strict=True):
        strings[chord] = grips.strings[choice]
    return strings


def forward_and_backward(
    own: Sequence[np.ndarray], moves: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each grip's weight by all the paths up to it, and by all the paths on from it.

    Their product is proportional to its probability. `own` are the grips' costs, and `moves` those between.
    """
    forward, backward = [np.exp(-own[0])], [np.ones(len(own[-1]))]
    for cost, move in zip(own[1:], moves, strict=True):
        weights = forward[-1] @ np.exp(-move) * np.exp(-cost)
        forward.append(weights / weights.sum())
    for cost, move in zip(own[:0:-1], moves[::-1], strict=True):
        weights = np.exp(-move) @ (np.exp(-cost) * backward[-1])
        backward.append(weights / weights.sum())
    return forward, backward[::-1]


def _cheapest_path(own: Sequence[np.ndarray], moves: Sequence[np.ndarray]) -> list[int]:
    total, steps = own[0], []
    for cost, move in zip(own[1:], moves, strict=True):
        paths = total[:, None] + move
        steps.append(paths.argmin(axis=0))
        total = paths.min(axis=0) + cost
    path = [int(total.argmin())]
    for step in reversed(steps):
        path.append(step[path[-1]])
    return path[::-1]


def playable_chords(notes: Notes, board: Fretboard) -> list[np.ndarray]:
    """Return the indices of the notes that are struck together, from the lowest, without those out of reach.

    Of a chord that no hand can play, the largest and then the loudest part that one can is kept.
    """
    keys, groups = np.rint(notes.pitch_midi).astype(int), list[list[int]]()
    onsets_s = notes.onset_s.tolist()
    for index in (index for index, key in enumerate(keys.tolist()) if board.places(key)):
        if not groups or onsets_s[index] - onsets_s[groups[-1][-1]] > _STRUM_S:
            groups.append([])
        groups[-1].append(index)
    chords = []
    for group in groups:
        loudest = sorted(group, key=lambda index: -notes.velocity[index])[:_MOST_TRIED]
        sizes = range(min(len(loudest), len(board.tuning)), 0, -1)
        parts = (sorted(part, key=keys.item) for size in sizes for part in combinations(loudest, size))
        chords.append(np.array(next(part for part in parts if _shapes(tuple(keys[part].tolist()), board))))
    return chords


@lru_cache(4096)
def grips_of(pitches: tuple[int, ...], board: Fretboard) -> Grips:
    """Return the grips of a playable chord, whose pitches rise."""
    rows = []
    for strings, frets in _shapes(pitches, board):
        stopped = [fret for fret in frets if fret]
        for position in range(1, FRETS - board.capo + 1):
            if all(fret - position in _REACH for fret in stopped):
                rows.append((strings, position, _grip_features(strings, frets, position, board)))
    return Grips(np.array(pitches), *map(np.array, zip(*rows, strict=True)))


def move_features(before: Grips, after: Grips, gap_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the index of each cost of a move and how often it applies, for each pair of grips."""
    gap, once = int(np.searchsorted(_GAPS_S, gap_s)), np.ones((len(before.strings), len(after.strings)))
    yield _index("shift", gap, np.abs(before.positions[:, None] - after.positions)), once
    if len(before.pitches) == len(after.pitches) == 1:
        yield _index("string change", gap, np.abs(before.strings - after.strings.T)), once
    old, new = np.nonzero(before.pitches[:, None] == after.pitches)
    kept = (before.strings[:, None, old] == after.strings[None, :, new]).sum(axis=2)
    yield _index("moved note", gap), len(old) - kept
    yield _index("cut note", gap), _shared(before.strings, after.strings) - kept


@cache
def bundled_costs() -> np.ndarray:
    tables: Mapping[str, list] = json.loads(COSTS_FILE.read_text(encoding="utf-8"))
    return np.concatenate([np.reshape(tables[name], shape).ravel() for name, shape in TABLES.items()])


@lru_cache(4096)
def _shapes(pitches: tuple[int, ...], board: Fretboard) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Return the strings and frets of each way in which one hand can play these pitches at once."""
    shapes: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((), ())]
    for pitch in pitches:
        shapes = [
            ((*strings, string), (*frets, fret))
            for strings, frets in shapes
            for string, fret in board.places(pitch).items()
            if string not in strings and _span((*frets, fret)) <= _WIDEST_SPAN
        ]
    return [shape for shape in shapes if _fingers(*shape) <= _FINGERS]


def _span(frets: Sequence[int]) -> int:
    stopped = [fret for fret in frets if fret] or [0]
    return max(stopped) - min(stopped)


def _fingers(strings: Sequence[int], frets: Sequence[int]) -> int:
    """Count the fingers of a shape. One bars several strings, if no lower note lies under it."""
    fret_on, count = dict(zip(strings, frets, strict=True)), 0
    for fret in set(frets) - {0}:
        own = sorted(string for string in strings if fret_on[string] == fret)
        under = (range(thin + 1, thick) for thin, thick in pairwise(own))
        count += 1 + sum(any(fret_on.get(string, fret) < fret for string in each) for each in under)
    return count


def _grip_features(
    strings: Sequence[int], frets: Sequence[int], position: int, board: Fretboard
) -> np.ndarray:
    is_chord = int(len(strings) > 1)
    found = [_index("position", is_chord, position - 1)]
    for string, fret in zip(strings, frets, strict=True):
        # A bass's strings are taken for a guitar's thickest.
        place = string - 1 + board.is_bass * max(6 - len(board.tuning), 0)
        found.append(_index("chord string" if is_chord else "string", place))
        if fret:
            found.append(_index("finger", is_chord, fret - position - _REACH[0]))
        else:
            found.append(_index("open", is_chord, (position - 1) // 3))
    if is_chord:
        found.append(_index("span", _span(frets)))
        found.append(_index("skipped strings", max(strings) - min(strings) + 1 - len(strings)))
        found += [_index("crossing", 0) for lower, higher in pairwise(strings) if higher > lower]
    return np.bincount(found, minlength=SIZE).astype(np.uint8)


def _index(table: str, *cell: int | np.ndarray) -> np.ndarray:
    """Return where a table's cell lies in the vector of costs. Its last cell stands for all beyond it."""
    return _STARTS[table] + np.ravel_multi_index(cell, TABLES[table], mode="clip")


def _shared(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Count the strings that each pair of grips has in common."""
    return (before[:, None, :, None] == after[None, :, None, :]).sum(axis=(2, 3))
