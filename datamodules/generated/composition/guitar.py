"""Guitar parts that six strings and four fingers can play."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from datamodules.generated.composition.lines import melody_events
from datamodules.generated.composition.plan import (
    Event,
    PitchRange,
    Plan,
    PlannedChord,
    nearest,
    pick,
    pitches_of,
    without_overlaps,
)
from notewright.types import Notes

# Standard tuning, as MIDI pitches from the lowest string.
OPEN_STRINGS = 40, 45, 50, 55, 59, 64

Shape = tuple[int | None, ...]
"""The pitch on each string from the lowest; None where it is not played."""

# Patterns with one sign for each quaver: D strums down, U strums up, B plays the bass string, P plucks the
# upper strings, - lets the strings ring and . damps them.
_STRUMS = "D-DU-UDU", "D-D-DUDU", "DUDUDUDU", "D---D-DU", "B-D-B-DU", "D--D--D-", "D-------", "B-DUB-DU"
_COMPS = "D.D.D.D.", "P-.P--..", "B-P.BP-.", "BP.PB.P.", "..U...U.", "P--P--P.", "B-P.B-P.", ".U.U.U.U"
_RIFFS = "DDDDDDDD", "D-D-D-D-", "D--D--D-", "D.D.DD-.", "D-------", "BBDBBDBD"
# The order in which the held strings are picked: 0 is the lowest and -1 the highest.
_PICKINGS = (
    (0, -3, -2, -1, -2, -3),
    (0, -2, 1, -1),
    (0, 1, 2, 3),
    (0, -1, -2, -3),
    (0, -3, -1, -2, 1, -3, -1, -2),
)


@lru_cache(maxsize=4096)
def shapes(tones: tuple[int, ...], position: int) -> list[Shape]:
    """Return the two fullest ways to hold a chord on the four frets from `position`. 0 uses open strings."""
    options = [
        [None, *(pitch for pitch in range(string + position, string + position + 4) if pitch % 12 in tones)]
        for string in OPEN_STRINGS
    ]

    def score(shape: Shape) -> float:
        pitches = [pitch for pitch in shape if pitch is not None]
        if not pitches or len(set(pitches)) < len(pitches):
            return -np.inf
        frets = [pitch - string for pitch, string in zip(shape, OPEN_STRINGS, strict=True) if pitch]
        fingers = sum(fret > min(frets) for fret in frets) + (min(frets) > 0)
        covered = len({pitch % 12 for pitch in pitches})
        return 2 * covered + len(pitches) + 2.5 * (pitches[0] % 12 == tones[0]) - 9 * (fingers > 4)

    return sorted(product(*options), key=score, reverse=True)[:2]


def _held_strings(chord: PlannedChord, position: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Choose a shape near `position`, and return the string and pitch of each of its notes."""
    shape = pick(rng, shapes(chord.tones, max(0, position + pick(rng, (-1, 0, 0, 1)))))
    return [(string, pitch) for string, pitch in enumerate(shape) if pitch is not None]


def _power_chord(chord: PlannedChord, position: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return the string and pitch of the root, its fifth, and mostly its octave."""
    lowest = OPEN_STRINGS[0] + position
    root = lowest + (chord.tones[0] - lowest) % 12
    return list(enumerate((root, root + 7, root + 12)[: pick(rng, (2, 3, 3))]))


class _Strings:
    """Collects a guitar's notes. Each string rings until it is struck again or damped."""

    def __init__(self) -> None:
        self._events: list[Event] = []
        self._ringing: dict[int, Event] = {}

    def strike(self, string: int, event: Event) -> None:
        self._stop(string, event.beat)
        self._ringing[string] = event

    def damp(self, beat: float) -> None:
        for string in list(self._ringing):
            self._stop(string, beat)

    def notes(self, plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
        played = plan.perform(self._events, rng)
        return Notes(note for note in played if pitch_range[0] <= note.pitch_midi <= pitch_range[1])

    def _stop(self, string: int, beat: float) -> None:
        if (event := self._ringing.pop(string, None)) is not None:
            self._events.append(event._replace(beats=beat - event.beat))


def _strokes(
    plan: Plan,
    pitch_range: PitchRange,
    rng: np.random.Generator,
    pattern: str,
    position: int,
    hold: Callable[[PlannedChord, int, np.random.Generator], list[tuple[int, int]]] = _held_strings,
) -> Notes:
    """Play the plan's chords in a pattern of strokes. `hold` chooses each chord's strings and pitches."""
    step = 0.25 if plan.tempo_bpm < 85 and rng.random() < 0.5 else 0.5
    per_string_s, most_strings = rng.uniform(0.003, 0.016), pick(rng, (6, 6, 4, 4, 3) if position else (6,))
    strings = _Strings()
    for chord in plan.chords:
        held = hold(chord, position, rng)
        held = pick(rng, (held[:most_strings], held[-most_strings:], held[:1] + held[1:][1 - most_strings :]))
        for index in range(round(chord.beats / step)):
            beat = chord.beat + index * step
            sign = pattern[round(beat % plan.beats_per_bar / step) % len(pattern)]
            sign = pick(rng, "DU-P") if rng.random() < 0.08 else "D" if index == 0 and sign == "-" else sign
            if sign == ".":
                strings.damp(beat - step * rng.uniform(0, 0.3))
            down = held if index == 0 else held[pick(rng, (0, 0, 1, 2)) : pick(rng, (6, 6, 5, 4))]
            struck = {"D": down, "U": held[::-1][: rng.integers(2, 5)], "B": held[:1], "P": held[1:][-4:]}
            gap_s = 0.001 if sign == "P" else per_string_s * rng.uniform(0.6, 1.4)
            accent = rng.normal(-10 if sign == "U" else 0, 5)
            for place, (string, pitch) in enumerate(struck.get(sign, ())):
                strings.strike(string, Event(beat, 0, pitch, accent, place * gap_s))
        strings.damp(chord.beat + chord.beats - step * rng.uniform(0, 0.35))
    return strings.notes(plan, pitch_range, rng)


def strumming(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return _strokes(plan, pitch_range, rng, pick(rng, _STRUMS), pick(rng, (0, 0, 0, 1, 2, 3, 5, 7)))


def comping(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return _strokes(plan, pitch_range, rng, pick(rng, _COMPS), int(rng.integers(1, 10)))


def power_chords(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return _strokes(plan, pitch_range, rng, pick(rng, _RIFFS), pick(rng, (0, 0, 3)), _power_chord)


def fingerpicking(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    pattern: tuple[int, ...] = pick(rng, _PICKINGS)
    position, step = pick(rng, (0, 0, 0, 2, 4, 7)), pick(rng, plan.steps(0.13)[:2])
    pinching, strings = pick(rng, (0.0, 0.15, 0.4)), _Strings()
    for chord in plan.chords:
        held = _held_strings(chord, position, rng)
        for index in range(round(chord.beats / step)):
            places = {pattern[index % len(pattern)], *([-1] if rng.random() < pinching else [])}
            for string, pitch in sorted({held[place % len(held)] for place in places}):
                strings.strike(string, Event(chord.beat + index * step, 0, pitch, -5 if index else 5))
        strings.damp(chord.beat + chord.beats)
    return strings.notes(plan, pitch_range, rng)


def solo(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    """Compose a lead line with some double stops. A note may ring on a little under the next."""
    low, high = pitch_range
    line = melody_events(
        plan, (min(low + pick(rng, (0, 5, 10)), high), high), rng, pick(rng, (0.75, 0.95, 1.0))
    )
    share, second = pick(rng, (0.0, 0.0, 0.1, 0.4)), []
    for event in line:
        if rng.random() < share:
            choices = pitches_of(plan.chord_at(event.beat).scale, low, high)
            second.append(event._replace(pitch=nearest(choices, event.pitch - pick(rng, (3, 5, 8, 12)))))
    return without_overlaps(
        replace(note, offset_s=min(plan.duration_s, note.offset_s + rng.uniform(0.03, 0.2)))
        if rng.random() < 0.15
        else note
        for note in plan.perform(line + second, rng)
    )
