"""Keyboard textures. The pedal is written into the notes' lengths."""

from collections.abc import Callable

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
)
from notewright.types import Notes

_Figure = Callable[[Plan, PlannedChord, PitchRange, np.random.Generator], list[Event]]


def _voicing(chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator) -> list[int]:
    """Voice a chord for one hand: close in the treble, open in the bass."""
    choices = pitches_of(chord.tones, *pitch_range)
    voicing = [pick(rng, choices[: max(1, len(choices) - 3)])]
    for pitch in choices:
        if pitch - voicing[-1] >= (7 if voicing[-1] < 45 else 1) and rng.random() < 0.85:
            voicing.append(pitch)
    voicing = [pitch for pitch in voicing if pitch - voicing[0] <= 14][:5]
    if (crushed := pick(rng, voicing) - 1) >= max(pitch_range[0], 52) and rng.random() < 0.15:
        return sorted({*voicing, crushed})
    return voicing


def _grid(chord: PlannedChord, step: float) -> list[float]:
    return [chord.beat + index * step for index in range(max(1, round(chord.beats / step)))]


def _chords(
    plan: Plan, chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator
) -> list[Event]:
    step = min(chord.beats, pick(rng, (0.5, 1, 1, 2, 4)))
    held, roll_s = pick(rng, (0.4, 0.7, 0.9, 0.97)), pick(rng, (0, 0, 0, 0.03)) if step > 1 else 0
    voicing, events = _voicing(chord, pitch_range, rng), []
    for beat in _grid(chord, step):
        voicing = _voicing(chord, pitch_range, rng) if rng.random() < 0.3 else voicing
        events += [Event(beat, step * held, pitch, -5, roll_s * place) for place, pitch in enumerate(voicing)]
    return events


def _arpeggio(
    plan: Plan, chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator
) -> list[Event]:
    wide = pitches_of(chord.tones, *pitch_range)
    pitches = wide if rng.random() < 0.4 else _voicing(chord, pitch_range, rng)
    order = pick(
        rng, (range(len(pitches)), (0, 2, 1, 2), (0, 1, 2, 3, 2, 1), range(-1, -len(pitches) - 1, -1))
    )
    step, held = pick(rng, plan.steps(0.1)[:3]), pick(rng, (0.8, 1.05, 1.05, 2.0))
    return [
        Event(beat, step * held, pitches[order[index % len(order)] % len(pitches)], -8 if index else 0)
        for index, beat in enumerate(_grid(chord, step))
    ]


def _run(plan: Plan, chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator) -> list[Event]:
    pitches = pitches_of(range(12) if rng.random() < 0.15 else chord.scale, *pitch_range)
    step, turning = pick(rng, plan.steps(0.075)[:2]), pick(rng, (0.03, 0.03, 0.2, 0.4, 1.0))
    place, direction, events = int(rng.integers(len(pitches))), pick(rng, (1, -1)), []
    for beat in _grid(chord, step):
        events.append(Event(beat, step * rng.uniform(0.8, 1.2), pitches[place]))
        if rng.random() < turning or not 0 <= place + direction < len(pitches):
            direction = -direction
        place = (place + direction) % len(pitches)
    return events


def _octaves(
    plan: Plan, chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator
) -> list[Event]:
    low, high = pitch_range
    step, held = min(chord.beats, pick(rng, (0.5, 1, 2, 4))), rng.uniform(0.5, 1)
    events, pitch = [], pitches_of(chord.tones[:1], low, high)[0]
    for beat in _grid(chord, step):
        events += [Event(beat, step * held, each, 5) for each in (pitch, pitch + 12) if each <= high]
        pitch = nearest(pitches_of(chord.scale, low, max(low, high - 12)), pitch + rng.normal(0, 4))
    return events


def _stride(
    plan: Plan, chord: PlannedChord, pitch_range: PitchRange, rng: np.random.Generator
) -> list[Event]:
    low, high = pitch_range
    voicing, held = _voicing(chord, (max(low, high - 14), high), rng), rng.uniform(0.4, 0.95)
    events = [Event(chord.beat, 1, pitches_of(chord.tones[:1], low, high)[0], 4)]
    return events + [Event(beat, held, pitch, -10) for beat in _grid(chord, 1)[1:] for pitch in voicing]


def _hand(
    plan: Plan, figures: list[_Figure], pitch_range: PitchRange, rng: np.random.Generator
) -> list[Event]:
    """Compose one hand's part from figures. A figure keeps its seed for a few chords, and so repeats."""
    events: list[Event] = []
    for index, chord in enumerate(plan.chords):
        if index == 0 or rng.random() < 0.3:
            figure, seed = pick(rng, figures), rng.integers(2**32)
        events += figure(plan, chord, pitch_range, np.random.default_rng(seed))
    return events


def _pedalled(plan: Plan, events: list[Event], share: float, rng: np.random.Generator) -> list[Event]:
    """Prolong the notes of a `share` of the chords to the chord's end, as the sustain pedal does."""
    down = {chord.beat for chord in plan.chords if rng.random() < share}
    sustained = []
    for event in events:
        chord = plan.chord_at(event.beat)
        until_lifted = chord.beat + chord.beats - event.beat if chord.beat in down else 0
        sustained.append(event._replace(beats=max(event.beats, until_lifted)))
    return sustained


def keyboard(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator, pedal: float = 0.0) -> Notes:
    """Compose for two hands. `pedal` is the share of chords that the sustain pedal is held through."""
    low, high = pitch_range
    split = round(low + (high - low) * rng.uniform(0.38, 0.55))
    left = max(low, split - int(rng.integers(18, 38))), split
    right = split, min(high, split + int(rng.integers(18, 44)))
    events = _hand(plan, [_chords, _arpeggio, _arpeggio, _octaves, _stride], left, rng)
    if rng.random() < 0.5:
        events += _hand(plan, [_chords, _chords, _arpeggio, _run, _octaves], right, rng)
    else:
        tune = melody_events(plan, right, rng, pick(rng, (0.6, 0.95, 1.05)))
        events += tune
        interval = pick(rng, (0, 0, 3, 8, 12))
        for event in tune if interval else ():
            below = nearest(pitches_of(plan.chord_at(event.beat).scale, low, high), event.pitch - interval)
            events.append(event._replace(pitch=below, accent=-6))
    return plan.perform(_pedalled(plan, events, pedal, rng), rng)


def piano(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return keyboard(plan, pitch_range, rng, pedal=pick(rng, (0.0, 0.3, 0.7, 1.0)))


def chords(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return plan.perform(_hand(plan, [_chords], _middle(pitch_range, rng), rng), rng)


def arpeggios(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return plan.perform(_hand(plan, [_arpeggio, _arpeggio, _run], _middle(pitch_range, rng), rng), rng)


def _middle(pitch_range: PitchRange, rng: np.random.Generator) -> PitchRange:
    """Draw a range of about two octaves near the middle of `pitch_range`."""
    low, high = pitch_range
    centre = round(low + (high - low) * rng.uniform(0.35, 0.65))
    return max(low, centre - 13), min(high, centre + 13)
