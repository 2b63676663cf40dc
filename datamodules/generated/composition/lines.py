"""Single lines: melodies and bass lines."""

from dataclasses import replace

import numpy as np

from datamodules.generated.composition.plan import (
    SHORTEST_S,
    Event,
    PitchRange,
    Plan,
    nearest,
    pick,
    pitches_of,
    without_overlaps,
)
from notewright.types import Note, Notes

# Rhythmic cells, as note values in beats. One that is listed twice is twice as likely.
_CALM_RHYTHMS = (1,), (1,), (2,), (3,), (0.5, 0.5), (1.5, 0.5), (1, 1), (4,)
_LIVELY_RHYTHMS = (1,), (0.5, 0.5), (0.5, 0.5), (0.75, 0.25), (0.5, 1, 0.5), (0.5, 0.25, 0.25), (2,)
_QUICK_RHYTHMS = (0.25,) * 4, (0.25,) * 8, (1 / 3,) * 3, (0.5, 0.5), (0.25, 0.25, 0.5), (1,), (1.5, 0.5)
_BASS_RHYTHMS = (
    (1,),
    (1,),
    (2,),
    (4,),
    (0.5,),
    (1.5, 0.5),
    (0.75, 0.75, 0.5),
    (1, 0.5, 0.5),
    (0.5, 0.25, 0.25),
)


def melody_events(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator, held: float) -> list[Event]:
    """Compose phrases of steps, leaps and repeated notes. Each sounds for the share `held` of its value."""
    low, high = pitch_range
    rhythms = pick(rng, (_CALM_RHYTHMS, _LIVELY_RHYTHMS, _LIVELY_RHYTHMS, _QUICK_RHYTHMS))
    repeats, chromaticism = pick(rng, (0.03, 0.1, 0.2, 0.45)), pick(rng, (0.0, 0.05, 0.25))
    pitch, direction = round(rng.triangular(low - 0.4, (low + high) / 2, high + 0.4)), 1
    events, beat = [], 0.0
    while beat < plan.beats:
        rhythm: tuple[float, ...] = pick(rng, rhythms)
        stretch = 2 if min(rhythm) * 60 / plan.tempo_bpm < 0.09 else 1
        for value in rhythm:
            chord = plan.chord_at(beat)
            if rng.random() < 0.3:
                direction = 1 if rng.uniform(low, high) > pitch else -1
            if rng.random() > repeats:
                leap = rng.random() < 0.25
                classes = range(12) if rng.random() < chromaticism else chord.scale
                choices = pitches_of(chord.tones if leap or value > 1 else classes, low, high)
                ahead = [other for other in choices if (other - pitch) * direction > 0]
                direction *= 1 if ahead else -1
                pitch = nearest(ahead or choices, pitch + direction * (rng.uniform(3, 12) if leap else 0))
            events.append(Event(beat, value * stretch * held, pitch, 8 if beat % 1 == 0 else 2))
            beat = round(beat + value * stretch, 6)
        beat = round(beat) + (pick(rng, (1, 1, 2)) if rng.random() < 0.1 else 0)
    return events


def legato(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return plan.perform(melody_events(plan, pitch_range, rng, 1.03), rng, one_line=True)


def detached(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    return plan.perform(melody_events(plan, pitch_range, rng, rng.uniform(0.45, 0.9)), rng, one_line=True)


def repeats(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    """Compose a line whose notes are struck over and over, 6 to 17 times a second."""
    step_s, held = 1 / rng.uniform(6, 17), rng.uniform(0.6, 1.0)
    strokes = [
        Note(onset, onset + max(step_s * held, 1.02 * SHORTEST_S), note.pitch_midi, note.velocity)
        for note in legato(plan, pitch_range, rng)
        for onset in np.arange(note.onset_s, note.offset_s - step_s, step_s * rng.uniform(0.97, 1.1))
    ]
    unevenness = rng.uniform(0, 9)
    return Notes(
        replace(note, velocity=int(np.clip(rng.normal(note.velocity, unevenness), 24, 127)))
        for note in without_overlaps(strokes, one_line=True)
    )


def bass(plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    """Compose a bass line: roots on the chord changes, then repeated notes, fifths and octaves, or a walk."""
    low, high = pitch_range[0], min(pitch_range[1], pitch_range[0] + pick(rng, (17, 20, 27)))
    rhythm: tuple[float, ...] = pick(rng, _BASS_RHYTHMS)
    held, restlessness = pick(rng, (0.6, 0.85, 0.95, 1.0)), pick(rng, (0.1, 0.5, 1.0))
    events, pitch = [], low + 7
    for chord in plan.chords:
        pitch = nearest(pitches_of(chord.tones[:1], low, high), (pitch + low + 5) / 2)
        beat, index = 0.0, 0
        while beat < chord.beats:
            value = min(rhythm[index % len(rhythm)], chord.beats - beat)
            if index and rng.random() < restlessness:
                choices = pitches_of(pick(rng, (chord.tones, chord.scale)), low, high)
                pitch = nearest(choices, pitch + pick(rng, (-5, -2, -2, 2, 2, 4, 7, 12)))
            events.append(Event(chord.beat + beat, value * held, pitch, 0 if index else 8))
            beat, index = beat + value, index + 1
    return plan.perform(events, rng, one_line=True)
