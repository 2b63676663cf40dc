"""Fits the costs by which `--tab` chooses strings, or scores them.

python -m experiments.fingering fit ~/datasets/guitarset-strings
python -m experiments.fingering score ~/datasets/guitarset-test

A take is one of GuitarSet's JAMS files, or `take.strings.csv` with the columns onset, pitch and string. The
first word of its name is its player.
"""

import argparse
import csv
import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import notewright
from notewright.cli.messages import describe
from notewright.errors import NotewrightError
from notewright.metrics.notes import matched_notes
from notewright.sheets import fingering
from notewright.sheets.fretboard import fretboard_of
from notewright.types import Note, Notes

GUITAR = fretboard_of("standard", 0, is_bass=False)
# AdaGrad's rate, the passes over the takes, and the pull of each cost towards 0 at each step.
_RATE, _EPOCHS, _DECAY = 0.3, 3, 0.02
# A step is taken after this many chords.
_CHORDS_PER_STEP = 60
# The takes have no offsets, so every note is given this length.
_LENGTH_S = 0.05

Chord = tuple[float, fingering.Grips, np.ndarray]
"""An onset, its grips, and which of them have the player's strings."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.fingering", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("action", choices=("fit", "validate", "score"), help="validate holds out each player in turn")
    add("folder", type=Path, help="of takes; score also transcribes any recordings beside them")
    add("--output", type=Path, default=fingering.COSTS_FILE, help="of fit; default: the bundled costs")
    arguments = parser.parse_args(argv)
    try:
        paths = sorted([*arguments.folder.rglob("*.strings.csv"), *arguments.folder.rglob("*.jams")])
        if not paths:
            raise NotewrightError(f"{arguments.folder}: no .strings.csv or .jams files in this folder")
        takes = {path: take for path in paths if len(take := read_take(path))}
        if arguments.action == "fit":
            write_costs(arguments.output, fit(list(takes.values())))
        else:
            print(*(_validation if arguments.action == "validate" else _scores)(takes), sep="\n")
    except (NotewrightError, OSError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def read_take(path: Path) -> Notes:
    """Read a take's notes with their strings."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        if path.suffix == ".jams":  # It has an annotation for each string, counted from the thickest.
            rows = [
                (note["time"], note["value"], 6 - int(each["annotation_metadata"]["data_source"]))
                for each in json.loads(text)["annotations"]
                if each["namespace"] == "note_midi"
                for note in each["data"]
            ]
        else:
            cells = csv.DictReader(text.splitlines())
            rows = [(float(row["onset"]), float(row["pitch"]), int(row["string"])) for row in cells]
        return Notes(Note(at, at + _LENGTH_S, round(pitch), string=string) for at, pitch, string in rows)
    except (KeyError, TypeError, ValueError) as error:
        raise NotewrightError(f"{path}: needs an onset, a pitch and a string for every note") from error


def fit(takes: Sequence[Notes]) -> np.ndarray:
    """Return the costs that make the players' strings likeliest. The hand's positions are not labelled."""
    runs = [
        chords[start : start + _CHORDS_PER_STEP]
        for chords in (list(_chords(take)) for take in takes)
        for start in range(0, len(chords), _CHORDS_PER_STEP)
    ]
    costs, squares, mean = np.zeros(fingering.SIZE), np.full(fingering.SIZE, 1e-3), np.zeros(fingering.SIZE)
    rng = np.random.default_rng(0)
    for epoch in range(_EPOCHS):
        for index in rng.permutation(len(runs)):
            gradient = _gradient(runs[index], costs) + _DECAY * costs
            squares += gradient**2
            costs -= _RATE * gradient / np.sqrt(squares)
            mean += costs / len(runs) * (epoch == _EPOCHS - 1)
    return mean


def write_costs(path: Path, costs: np.ndarray) -> None:
    ends = np.cumsum([np.prod(shape) for shape in fingering.TABLES.values()])
    lines = (
        f' "{name}": {values.reshape(shape).round(2).tolist()}'
        for (name, shape), values in zip(fingering.TABLES.items(), np.split(costs, ends[:-1]), strict=True)
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _chords(take: Notes) -> Iterator[Chord]:
    """Yield a take's chords. Where the player's grip is not among ours, the nearest ones count as right."""
    for chord in fingering.playable_chords(take, GUITAR):
        grips = fingering.grips_of(tuple(take.pitch_midi[chord].astype(int).tolist()), GUITAR)
        right = (grips.strings == take.string[chord]).sum(axis=1)
        yield take.onset_s[chord].min(), grips, right == right.max()


def _gradient(chords: Sequence[Chord], costs: np.ndarray) -> np.ndarray:
    """Return the gradient of the negative log likelihood, by the forward-backward algorithm."""
    moves = [list(fingering.move_features(a[1], b[1], b[0] - a[0])) for a, b in pairwise(chords)]
    links: list = [sum(costs[which] * times for which, times in move) for move in moves]
    gradient = np.zeros(fingering.SIZE)
    pairs: list = [0.0] * len(moves)
    for sign in 1, -1:  # Over the paths that have the player's strings, and then over all.
        own = [np.where(right | (sign < 0), grips.features @ costs, np.inf) for _, grips, right in chords]
        forward, backward = fingering.forward_and_backward(own, links)
        for (_, grips, _), before, after in zip(chords, forward, backward, strict=True):
            gradient += sign * before * after / (before @ after) @ grips.features
        for index, link in enumerate(links):
            joint = forward[index][:, None] * np.exp(-link - own[index + 1]) * backward[index + 1]
            pairs[index] += sign * joint / joint.sum()
    for move, pair in zip(moves, pairs, strict=True):
        for which, times in move:
            cells = np.broadcast_to(which, pair.shape).ravel()
            gradient += np.bincount(cells, (pair * times).ravel(), fingering.SIZE)
    return gradient


def _right(take: Notes, costs: np.ndarray | None) -> np.ndarray:
    """Tell for each note whether it gets the player's string: by the costs, and by the lowest fret."""
    found = fingering.strings_of(Notes(replace(note, string=None) for note in take), GUITAR, costs)
    lowest = [min(GUITAR.places(int(pitch)), default=0) for pitch in take.pitch_midi]
    return np.stack([found == take.string, lowest == take.string], axis=1)


def _line(name: str, right: Sequence[np.ndarray]) -> str:
    (ours, lowest), by_take = 100 * np.concatenate(right).mean(axis=0), [each[:, 0].mean() for each in right]
    return (
        f"{name}: {ours:.1f}% of {sum(map(len, right))} strings right ({100 * np.mean(by_take):.1f}% as the "
        f"mean of {len(right)} takes); {lowest:.1f}% by the lowest fret"
    )


def _validation(takes: dict[Path, Notes]) -> Iterator[str]:
    players = {path: path.name.split("_")[0] for path in takes}
    for player in sorted(set(players.values())):
        costs = fit([take for path, take in takes.items() if players[path] != player])
        own = [take for path, take in takes.items() if players[path] == player]
        yield _line(f"player {player}, held out", [_right(take, costs) for take in own])


def _scores(takes: dict[Path, Notes]) -> Iterator[str]:
    from notewright.audio import AUDIO_SUFFIXES

    yield _line("labelled notes", [_right(take, None) for take in takes.values()])
    right = []
    for path, take in takes.items():
        stem = path.name.removesuffix(".strings.csv").removesuffix(".jams")
        for audio in [each for end in AUDIO_SUFFIXES if (each := path.with_name(stem + end)).exists()][:1]:
            found = notewright.transcribe(audio, tab=True, threads=1).notes
            true, ours = np.transpose(matched_notes(take, found, "onset_pitch"))
            lowest = [min(GUITAR.places(int(pitch)), default=0) for pitch in take.pitch_midi[true]]
            right.append(np.stack([found.string[ours], lowest], axis=1) == take.string[true, None])
    if right:
        yield _line("notes found by nmp", right)


if __name__ == "__main__":
    raise SystemExit(main())
