"""A guitarist's free reading of a lead sheet: thin voicings, own rhythms, fills and stray notes.

Such playing often leaves out a chord's third or root, so the chord must be told from the key.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from datamodules.generated.composition import Plan, pick
from datamodules.generated.composition.guitar import OPEN_STRINGS, shapes
from datamodules.generated.composition.plan import Event, PlannedChord, nearest, pitches_of
from notewright.types import Notes

_VOICINGS = "barre", "barre", "top", "top", "power", "power", "shell", "shell", "rootless", "dyad", "boogie"
# How a player strikes the held chord, with the odds of each: all of it, the bass, the bass's fifth, the upper
# strings, some neighbouring strings, or one string.
_TOUCHES = {"all": 3.0, "bass": 1.5, "fifth": 0.3, "upper": 2.0, "some": 1.0, "one": 0.7}


@dataclass(frozen=True)
class _Habits:
    """What stays the same through a passage. The last four are chances."""

    voicings: tuple[str, str]
    position: int
    step: float
    """The rhythm's grid, in beats."""
    ring_beats: float
    ornament: float
    fill: float
    open_strings: float
    anticipation: float


def free_comping(plan: Plan, rng: np.random.Generator) -> Notes:
    """Accompany the plan's chords on a guitar."""
    step = 0.25 if plan.tempo_bpm < 125 and rng.random() < 0.5 else 0.5
    first = pick(rng, _VOICINGS)
    habits = _Habits(
        (first, pick(rng, (first, first, pick(rng, _VOICINGS)))),
        int(rng.integers(9)),
        step,
        pick(rng, (0.3, 0.5, 1, 2, 4, 4)),
        *(pick(rng, (0, most / 3, most)) for most in (0.3, 0.7, 0.7, 0.7)),
    )
    odds = rng.dirichlet(list(_TOUCHES.values()))
    density, slots = rng.uniform(0.25, 0.9) * (0.8 if step < 0.5 else 1), round(plan.beats_per_bar / step)

    def draw_touch(chance: float) -> str | None:
        return str(rng.choice(list(_TOUCHES), p=odds)) if rng.random() < chance else None

    pattern = [draw_touch(density if slot else 0.85) for slot in range(slots)]
    events: list[Event] = []
    for chord, following in zip(plan.chords, [*plan.chords[1:], plan.chords[0]], strict=True):
        touches = [
            draw_touch(density) if rng.random() < 0.2 else pattern[(round(chord.beat / step) + slot) % slots]
            for slot in range(round(chord.beats / step))
        ]
        events += _played_chord(chord, following, touches, habits, rng)
    return plan.perform([each for each in events if OPEN_STRINGS[0] <= each.pitch <= 84], rng)


def _played_chord(
    chord: PlannedChord,
    following: PlannedChord,
    touches: list[str | None],
    habits: _Habits,
    rng: np.random.Generator,
) -> Iterator[Event]:
    voicing = pick(rng, habits.voicings)
    held, ahead = (_voiced(each, voicing, habits.position, rng) for each in (chord, following))
    endings = _ending(ahead, chord, habits, rng)[-len(touches) // 2 :]
    end = chord.beat + chord.beats - len(endings) * habits.step
    for slot, touch in enumerate(touches[: len(touches) - len(endings)]):
        if touch is None:
            continue
        beat, pitches = chord.beat + slot * habits.step, _struck(held, touch, rng)
        beats = min(habits.ring_beats, end - beat)
        if voicing == "boogie" and beat % 2 >= 1 and len(pitches) > 1:
            pitches, beats = [held[0], held[0] + pick(rng, (9, 9, 9, 10))], min(beats, habits.step)
        elif slot and rng.random() < habits.ornament:
            pitches[-1] = nearest(pitches_of(chord.scale, 40, 84), pitches[-1] + pick(rng, (-2, 2)))
            beats = min(beats, 2 * habits.step)
        yield from _stroke(pitches, beat, beats, rng.normal(0, 8), rng)
    for slot, pitches in enumerate(endings):
        beats = habits.step * (3 if pitches == ahead else 1)
        yield from _stroke(pitches, end + slot * habits.step, beats, rng.normal(-6, 8), rng)


def _voiced(chord: PlannedChord, voicing: str, position: int, rng: np.random.Generator) -> list[int]:
    """Return the pitches that the hand holds, from the lowest."""
    lowest = OPEN_STRINGS[0] + position
    root = lowest + (chord.tones[0] - lowest) % 12
    third, fifth, *others = ((tone - chord.tones[0]) % 12 for tone in chord.tones[1:])
    # Players add the key's own seventh and ninth to a triad.
    own = [step for step in (10, 11) if (root + step) % 12 in chord.scale]
    seventh = others[0] if others else pick(rng, [*own, *own, 12, 9 if third == 4 else 12])
    ninth = 14 if (root + 2) % 12 in chord.scale else 12
    if voicing in ("power", "boogie"):
        return [root, root + fifth, root + 12][: pick(rng, (2, 3))]
    if voicing == "shell":
        top = pick(rng, ([], [fifth + 12], [fifth + 12], [ninth], [ninth + 12]))
        return [root + step for step in sorted({0, seventh, third + 12 * (root < 48 or not top), *top})]
    if voicing == "rootless":
        steps = pick(rng, ((third, seventh, ninth), (third, fifth, seventh, ninth), (third, fifth, seventh)))
        return sorted({50 + position + (root + step - 50 - position) % 12 for step in steps})
    if voicing == "dyad":
        return pick(rng, ([root, root + 12 + third], [root, root + 12], [root + 12, root + 12 + third]))
    shape = [pitch for pitch in pick(rng, shapes(chord.tones, position)) if pitch is not None]
    return sorted(shape)[-pick(rng, (3, 3, 4)) :] if voicing == "top" else sorted(shape)


def _struck(held: list[int], touch: str, rng: np.random.Generator) -> list[int]:
    start = int(rng.integers(len(held)))
    return {
        "all": held[:],
        "bass": held[:1],
        "fifth": [held[0] + (-5 if held[0] >= 45 else 7)],
        "upper": held[1:][-4:] or held[:],
        "some": held[max(start - 1, 0) : start + 2],
        "one": [held[start]],
    }[touch]


def _ending(
    ahead: list[int], chord: PlannedChord, habits: _Habits, rng: np.random.Generator
) -> list[list[int]]:
    """Return the strokes that lead from a chord to the next, one for each of its last slots."""
    if rng.random() < habits.anticipation:
        return [ahead]
    if rng.random() < habits.fill:
        side, kind = pick(rng, (-1, -1, 1)), rng.random()
        if kind < 0.25:  # The next chord, slid into from a fret away.
            return [[pitch + side for pitch in ahead]]
        steps = range(int(rng.integers(1, 4)), 0, -1)
        if kind < 0.5:
            return [[ahead[0] + side * step] for step in steps]
        scale = pitches_of(chord.scale, 30, 96)
        goal = scale.index(nearest(scale, pick(rng, (ahead[0], ahead[-1]))))
        return [[scale[goal + side * step]] for step in steps]
    if rng.random() < habits.open_strings:  # They sound while the hand moves.
        start = int(rng.integers(5))
        return [list(OPEN_STRINGS[start : start + int(rng.integers(1, 4))])]
    return []


def _stroke(
    pitches: list[int], beat: float, beats: float, accent: float, rng: np.random.Generator
) -> Iterator[Event]:
    gap_s = rng.uniform(0.001, 0.012)
    for place, pitch in enumerate(pitches[:: pick(rng, (1, 1, -1))]):
        yield Event(beat, beats, pitch, accent, place * gap_s)
