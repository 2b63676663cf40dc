"""Part writing, for one instrument to a part."""

from collections.abc import Sequence

import numpy as np

from datamodules.generated.composition.plan import Event, PitchRange, Plan, nearest, pick, pitches_of
from notewright.types import Notes

# The ranges of soprano, alto, tenor and bass.
SATB: tuple[PitchRange, ...] = (60, 81), (55, 74), (48, 69), (38, 62)


def chorale(plan: Plan, ranges: Sequence[PitchRange], rng: np.random.Generator) -> list[Notes]:
    """Compose a chord on each beat, with passing notes, ties and breaths. `ranges` go from the top down."""
    phrase_beats = pick(rng, (6, 8, 8, 12))
    held, passing, tying = (
        pick(rng, (0.85, 0.95, 1.02, 1.02)),
        rng.uniform(0.1, 0.6),
        pick(rng, (0.1, 0.4, 0.9)),
    )
    voicings = _voicings(plan, ranges, rng)
    parts = []
    for part, (low, high) in enumerate(ranges):
        events: list[Event] = []
        for beat, voicing in enumerate(voicings):
            place, pitch = beat % phrase_beats, voicing[part]
            following = voicings[min(beat + 1, len(voicings) - 1)][part]
            scale = pitches_of(plan.chord_at(beat).scale, low, high)
            between = [other for other in scale if min(pitch, following) < other < max(pitch, following)]
            if place == phrase_beats - 1:
                continue
            if place == phrase_beats - 2:
                events.append(Event(beat, rng.uniform(1.5, 1.8), pitch))
            elif place and events[-1].pitch == pitch and rng.random() < tying:
                events[-1] = events[-1]._replace(beats=events[-1].beats + 1)
            elif between and rng.random() < passing:
                events += [Event(beat, held / 2, pitch), Event(beat + 0.5, held / 2, pick(rng, between), -4)]
            else:
                events.append(Event(beat, held, pitch))
        parts.append(plan.perform(events, rng, one_line=True))
    return parts


def _voicings(plan: Plan, ranges: Sequence[PitchRange], rng: np.random.Generator) -> list[list[int]]:
    """Voice each beat's chord from the bass up. A part moves little, and prefers a tone that is missing."""
    centres = [(low + high) / 2 for low, high in ranges]
    voicing, voicings = [round(centre + rng.normal(0, 3)) for centre in centres], []
    for beat in range(int(plan.beats)):
        chord = plan.chord_at(beat)
        tones = chord.tones
        if beat > chord.beat and rng.random() < 0.6:
            root = int(rng.integers(len(chord.scale)))
            tones = tuple(chord.scale[(root + step) % len(chord.scale)] for step in (0, 2, 4))
        chosen: list[int] = []
        for part in reversed(range(len(ranges))):
            missing = set(tones) - {pitch % 12 for pitch in chosen}
            choices = pitches_of(tones if chosen else tones[: pick(rng, (1, 1, 2))], *ranges[part])
            choices = [pitch for pitch in choices if not chosen or pitch > chosen[-1]] or choices
            target = 0.75 * voicing[part] + 0.25 * centres[part] + rng.normal(0, 1.5)
            fresh = [pitch for pitch in choices if pitch % 12 in missing and abs(pitch - target) < 5]
            chosen.append(nearest(fresh or choices, target))
        voicing = chosen[::-1]
        voicings.append(voicing)
    return voicings
