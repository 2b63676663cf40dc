"""Generated instrumental music. Parts played from one `Plan` fit together:

    plan = Plan.draw(duration_s, rng)
    piano, bass = compose("piano", plan, (21, 108), rng), compose("bass", plan, (28, 55), rng)
    soprano, alto, tenor, bass = chorale(plan, SATB, rng)

Pitches are whole and in range, notes end within the duration, and in one part no pitch overlaps itself.
"""

from collections.abc import Callable

import numpy as np

from datamodules.generated.composition import guitar, keyboard, lines
from datamodules.generated.composition.ensembles import SATB, chorale
from datamodules.generated.composition.plan import PitchRange, Plan, heard_together, pick, without_overlaps
from notewright.errors import unknown
from notewright.types import Notes

__all__ = [
    "SATB",
    "STYLES",
    "PitchRange",
    "Plan",
    "chorale",
    "compose",
    "heard_together",
    "pick",
    "without_overlaps",
]

STYLES: dict[str, Callable[[Plan, PitchRange, np.random.Generator], Notes]] = {
    "piano": keyboard.piano,
    "keyboard": keyboard.keyboard,
    "chords": keyboard.chords,
    "arpeggios": keyboard.arpeggios,
    "strumming": guitar.strumming,
    "comping": guitar.comping,
    "power-chords": guitar.power_chords,
    "fingerpicking": guitar.fingerpicking,
    "guitar-solo": guitar.solo,
    "bass": lines.bass,
    "legato": lines.legato,
    "detached": lines.detached,
    "repeats": lines.repeats,
}


def compose(style: str, plan: Plan, pitch_range: PitchRange, rng: np.random.Generator) -> Notes:
    """Compose one instrument's part in a style of `STYLES`."""
    if style not in STYLES:
        raise unknown("style", style, STYLES)
    return STYLES[style](plan, pitch_range, rng)
