"""A passage of music as it is written, before anyone plays it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from datamodules.generated.rendered.drums import Hit
from notewright.types import Chord, Notes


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
