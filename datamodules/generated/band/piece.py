"""A passage of music as it is written, and the sample rate and levels at which it is played."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from datamodules.generated.rendered.drums import Hit
from notewright.types import Chord, Notes

# That of the band model, so that training reads the renders as they are.
SAMPLE_RATE = 22_050


class Track(NamedTuple):
    program: int
    """General MIDI, from 0."""
    notes: Notes
    is_lead: bool = False
    """A tune, which is played with vibrato and slides, and louder than the accompaniment."""


@dataclass
class BandPassage:
    duration_s: float
    tracks: list[Track] = field(default_factory=list)
    drums: list[Hit] = field(default_factory=list)
    chords: tuple[Chord, ...] | None = None


def level_while_sounding(samples: np.ndarray) -> float:
    """Return a track's root mean square, leaving out what is 20 dB below its loudest moment."""
    power = np.square(samples[: len(samples) // 1024 * 1024]).reshape(-1, 1024).mean(axis=1)
    return float(np.sqrt(power[power >= 0.01 * power.max()].mean() + 1e-12))


def at_level(samples: np.ndarray, level_db: float) -> np.ndarray:
    """Scale a track so that it has this level while it sounds."""
    return samples * np.float32(10 ** (level_db / 20) / level_while_sounding(samples))
