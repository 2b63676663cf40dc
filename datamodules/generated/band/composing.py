"""Generated passages whose chords are known: rock, pop and jazz progressions for a band or one player."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from datamodules.generated.band.comping import free_comping
from datamodules.generated.band.piece import BandPassage, Track
from datamodules.generated.composition import SATB, Plan, chorale, compose, pick
from datamodules.generated.composition import plan as written
from datamodules.generated.rendered.drums import Hit, read_hits
from notewright.formats.midi_reading import open_midi
from notewright.types import Chord, Notes

_ROOTS = "C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"
# Semitones above the root, in the order that the composers read: root, third, fifth, then any others.
_TONES = {
    "maj": (0, 4, 7),
    "min": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "maj7": (0, 4, 7, 11),
    "min7": (0, 3, 7, 10),
    "maj6": (0, 4, 7, 9),
    "min6": (0, 3, 7, 9),
    "9": (0, 4, 7, 10, 2),
    "maj9": (0, 4, 7, 11, 2),
    "min9": (0, 3, 7, 10, 2),
    "7(13)": (0, 4, 7, 10, 9),
    "7(b9)": (0, 4, 7, 10, 1),
    "dim": (0, 3, 6),
    "dim7": (0, 3, 6, 9),
    "hdim7": (0, 3, 6, 10),
    "aug": (0, 4, 8),
    "sus4": (0, 5, 7),
    "sus2": (0, 2, 7),
    "sus4(b7)": (0, 5, 7, 10),
}
# Scales, in semitones above the tonic.
_MAJOR, _MINOR, _MIXOLYDIAN = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 4, 5, 7, 9, 10)
# A style's scale, and its chords as semitones above the tonic with a quality. Common ones are repeated.
_STYLES = {
    "major": (
        _MAJOR,
        "0:maj 5:maj 7:maj " * 4 + "9:min 2:min " * 2 + "4:min 7:7 2:maj 4:7 7:sus4 11:dim 5:min",
    ),
    "minor": (_MINOR, "0:min " * 5 + "5:min 8:maj 10:maj 3:maj " * 2 + "7:min 7:maj 7:7 5:maj 2:dim 10:sus2"),
    "rock": (_MIXOLYDIAN, "0:maj 0:maj 5:maj 10:maj 7:maj " * 3 + "3:maj 8:maj 2:maj 9:min 0:sus4 0:sus2"),
    "blues": (_MIXOLYDIAN, "0:7 0:7 0:7 5:7 5:7 7:7 0:maj 5:maj 7:maj 5:9 0:maj6 7:aug"),
    "jazz": (
        _MAJOR,
        "0:maj7 2:min7 7:7 5:maj7 9:min7 " * 2 + "4:min7 9:7 2:7 4:7 11:hdim7 1:dim7 7:sus4(b7)",
    ),
    "minor jazz": (
        _MINOR,
        "0:min 0:min7 5:min7 5:min 10:7 3:maj7 3:maj 8:maj7 8:maj 2:hdim7 7:7 7:7 8:7 11:dim7",
    ),
}
_STYLE_DRAWS = *_STYLES, "major", "minor"
# How much likelier than others a chord is whose root lies this many semitones above the last one's.
_ROOT_MOVES = {0: 0.3, 5: 4.0, 7: 2.0, 2: 1.5, 6: 0.5}
# What a player may make of a seventh chord.
_EXTENDED = {"maj7": ("maj6", "maj9"), "min7": ("min9", "min6"), "7": ("9", "7(13)", "7(b9)")}
# How often each line-up plays a passage.
LINE_UPS = {"band": 0.55, "guitar": 0.25, "piano": 0.05, "quartet": 0.07, "line": 0.04, "drums": 0.04}
# The programs that may play soprano, alto, tenor and bass in a quartet.
_WINDS_AND_STRINGS = (40, 40, 73, 68, 56), (41, 71, 71, 65, 60), (42, 66, 66, 57, 41), (42, 70, 70, 67, 58)


def composed(
    grooves: Sequence[Path], duration_s: float, rng: np.random.Generator, line_up: str | None = None
) -> BandPassage:
    """Compose a passage. The drummer plays one of the `grooves`, whose tempo the band takes."""
    line_up = line_up or rng.choice(list(LINE_UPS), p=list(LINE_UPS.values()))
    style = pick(rng, _STYLE_DRAWS)
    groove, beat_s = _read_groove(pick(rng, grooves))
    drums = _looped(groove, beat_s, duration_s, rng)
    if line_up == "drums":
        return BandPassage(duration_s, [], drums, (Chord(0.0, duration_s, "N"),))
    beat_s = beat_s * 2 if beat_s < 0.3 else beat_s
    plan = Plan.on_beats(np.arange(np.ceil(duration_s / beat_s) + 1) * beat_s, 4, rng)
    progression, labels = _progression(style, int(plan.beats), rng)
    swing_beats = 0.16 * (line_up != "band" and rng.random() < 0.2)
    plan = replace(plan, duration_s=duration_s, chords=progression, swing_beats=swing_beats)
    chords = tuple(
        Chord(plan.time_s(chord.beat), min(plan.time_s(chord.beat + chord.beats), duration_s), label)
        for chord, label in zip(progression, labels, strict=True)
    )

    def track(programs: Sequence[int], styles: Sequence[str], low: int, high: int) -> Track:
        played = pick(rng, styles)
        if played == "free comping":
            return Track(pick(rng, programs), free_comping(plan, rng))
        return Track(pick(rng, programs), compose(played, plan, (low, high), rng), played == "legato")

    strokes = ("comping",) * (3 if "jazz" in style else 1) + ("strumming", "strumming", "fingerpicking")
    strokes += ("free comping",) * (12 if line_up == "guitar" else 3)
    if line_up == "guitar":
        return BandPassage(duration_s, [track((24, 25, 25, 26, 27), strokes, 40, 84)], [], chords)
    if line_up == "piano":
        return BandPassage(duration_s, [track((0, 0, 1, 4), ("piano",), 28, 96)], [], chords)
    if line_up == "line":
        lines = track((24, 25, 26, 27), ("guitar-solo",), 40, 80), track((32, 33, 34), ("bass",), 28, 55)
        return BandPassage(duration_s, [pick(rng, (lines[0], lines[0], lines[1]))])
    if line_up == "quartet":
        voices = zip(_WINDS_AND_STRINGS, chorale(plan, SATB, rng), strict=True)
        return BandPassage(
            duration_s, [Track(pick(rng, programs), notes, True) for programs, notes in voices]
        )
    is_loud = style in ("rock", "minor", "major") and rng.random() < 0.45
    tracks = [Track(pick(rng, (32, 33, 33, 34, 34, 35, 38)), _bass_line(plan, rng))]
    if is_loud:
        tracks += [track((29, 30), ("power-chords", "strumming"), 40, 84) for _ in range(pick(rng, (1, 2)))]
    else:
        tracks += [track((24, 25, 25, 26, 27, 27), strokes, 40, 84) for _ in range(pick(rng, (1, 1, 2)))]
    if rng.random() < 0.35:
        tracks.append(track((0, 0, 4, 16, 18, 48, 89), ("chords", "chords", "arpeggios"), 48, 84))
    if rng.random() < 0.3:
        tracks.append(track((26, 27, 29, 30), ("guitar-solo",), 50, 84))
    elif rng.random() < 0.2:
        tracks.append(track((22, 40, 56, 65, 66), ("legato",), 55, 81))
    return BandPassage(duration_s, tracks, drums if rng.random() < 0.93 else [], chords)


def _progression(
    style: str, beats: int, rng: np.random.Generator
) -> tuple[tuple[written.PlannedChord, ...], list[str]]:
    """Draw a few chords that come round again, and return them with their labels."""
    (steps, vocabulary), tonic = _STYLES[style], int(rng.integers(12))
    lengths = pick(rng, ((4,), (4,), (4, 4, 2), (4, 8), (8, 8, 16), (2, 2, 4)))
    cycle = [
        (name, pick(rng, lengths)) for name in _walk(vocabulary.split(), pick(rng, (3, 4, 4, 8, 16, 16)), rng)
    ]
    chords: list[written.PlannedChord] = []
    labels, beat = [], 0
    while beat < beats:
        name, length = cycle[len(chords) % len(cycle)]
        degree, quality = name.split(":")
        if quality in _EXTENDED and rng.random() < 0.35:
            quality = pick(rng, _EXTENDED[quality])
        root = (tonic + int(degree)) % 12
        tones = tuple((root + step) % 12 for step in _TONES[quality])
        # A tone from outside the key takes the place of its neighbours in the scale.
        scale = {(tonic + step) % 12 for step in steps}
        clashing = {(tone + side) % 12 for tone in set(tones) - scale for side in (-1, 1)}
        scale = scale - clashing | set(tones)
        chords.append(written.PlannedChord(beat, min(length, beats - beat), tones, tuple(sorted(scale))))
        labels.append(f"{_ROOTS[root]}:{quality}")
        beat += length
    return tuple(chords), labels


def _walk(names: Sequence[str], count: int, rng: np.random.Generator) -> list[str]:
    """Draw chords one after another, favouring the usual moves of the root."""
    roots, walk = [int(name.partition(":")[0]) for name in names], [int(rng.integers(len(names)))]
    while len(walk) < count:
        odds = np.array([_ROOT_MOVES.get((root - roots[walk[-1]]) % 12, 1.0) for root in roots])
        walk.append(rng.choice(len(names), p=odds / odds.sum()))
    return [names[index] for index in walk]


def _bass_line(plan: Plan, rng: np.random.Generator) -> Notes:
    """Write a bass line. Half of them repeat each root in even notes, which are the hardest to tell apart."""
    if rng.random() < 0.5:
        return compose("bass", plan, (28, 52), rng)
    step, held, lowest = (
        pick(rng, (0.5, 0.5, 0.5, 1.0)),
        pick(rng, (0.7, 0.9, 1.0, 1.0)),
        rng.integers(26, 37),
    )
    events = [
        written.Event(chord.beat + index * step, step * held, int(lowest + (chord.tones[0] - lowest) % 12))
        for chord in plan.chords
        for index in range(round(chord.beats / step))
    ]
    return plan.perform(events, rng, one_line=True)


@lru_cache(maxsize=1024)
def _read_groove(path: Path) -> tuple[list[Hit], float]:
    """Read a drummer's hits, and the length of the click's beat."""
    tempi = (each.tempo for track in open_midi(path).tracks for each in track if each.type == "set_tempo")
    return read_hits(path), next(tempi, 500_000) / 1e6


def _looped(hits: Sequence[Hit], beat_s: float, duration_s: float, rng: np.random.Generator) -> list[Hit]:
    """Play the performance from one of its bar lines, and repeat it if it is too short."""
    bar_s = 4 * beat_s
    length_s = max(round(hits[-1][0] / bar_s), 1) * bar_s
    start_s = bar_s * int(rng.integers(int(max((length_s - duration_s) // bar_s, 0)) + 1))
    repeats_s = np.arange(0, duration_s, length_s) - start_s
    played = [
        (time_s + shift, *hit) for shift in repeats_s for time_s, *hit in hits if time_s < length_s - 0.05
    ]
    return [(time_s, key, level) for time_s, key, level in played if 0 <= time_s < duration_s - 0.02]
