"""Families of instruments: what they play, and how."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from datamodules.generated.composition import PitchRange
from datamodules.generated.rendered.measured_tones import MeasuredTone


@dataclass(frozen=True)
class Family:
    """The styles and techniques that the instruments of one family share."""

    weight: float
    """How often it leads a piece, roughly by how much people record it."""
    lines: tuple[str, ...]
    """Styles of one note at a time."""
    harmonies: tuple[str, ...] = ()
    sustains: bool = False
    """Blown, bowed or driven, so that a note does not decay."""
    vibrato: float = 0.0
    """The share of players who use it. Any share above 0 also allows slides and free intonation."""
    slurs: float = 0.0
    """The largest share of joined notes that get no attack of their own."""
    amplified: float = 0.0
    """The share of players who overdrive an amplifier."""


# Styles of `composition.STYLES`. One that is listed twice is twice as likely.
_LINES = ("legato", "legato", "detached") * 3 + ("repeats",)
_GUITAR = ("strumming", "strumming", "comping", "comping", "fingerpicking") * 2 + ("power-chords",)
FAMILIES = {
    "guitar": Family(
        26, ("guitar-solo",) * 12 + ("repeats",), _GUITAR, vibrato=0.3, slurs=0.3, amplified=0.25
    ),
    "piano": Family(17, ("legato", "detached", "repeats"), ("piano",)),
    "keys": Family(4, _LINES, ("piano", "keyboard", "chords")),
    "strings": Family(13, _LINES, sustains=True, vibrato=0.8, slurs=0.8),
    "winds": Family(14, _LINES, sustains=True, vibrato=0.45, slurs=0.9),
    "brass": Family(6, _LINES, sustains=True, vibrato=0.3, slurs=0.6),
    "bass": Family(6, ("bass", "bass", "detached"), vibrato=0.1, slurs=0.2, amplified=0.1),
    "organ": Family(3, _LINES, ("keyboard", "chords"), sustains=True),
    "mallets": Family(3, _LINES, ("arpeggios", "piano")),
    "plucked": Family(3, _LINES, ("arpeggios", "fingerpicking", "piano")),
    "voice": Family(2, ("legato",), sustains=True, vibrato=0.9, slurs=0.9),
    "synth": Family(3, _LINES, ("chords", "arpeggios"), sustains=True, vibrato=0.2, slurs=0.3),
}


@dataclass(frozen=True)
class Instrument(ABC):
    """A source of single notes: a SoundFont's preset, a folder of samples or a synthesiser's patch."""

    group: str
    """The SoundFont or the folder of samples."""
    family: str
    pitch_range: PitchRange
    weight: float
    """Within its family."""
    program: int | None
    """General MIDI, from 0."""

    @abstractmethod
    def tone(self, key: int, velocity: int, duration_s: float) -> MeasuredTone | None:
        """Return a sound near `key`, held for `duration_s` if it can be, or None if none is clear."""


# Program: family, lowest and highest pitch, weight. Bells, drums, effects and stacked intervals are left out.
GENERAL_MIDI: dict[int, tuple[str, int, int, float]] = {
    **dict.fromkeys((0, 1), ("piano", 21, 108, 4)),
    **dict.fromkeys((2, 3), ("piano", 21, 108, 1)),
    **dict.fromkeys((4, 5), ("keys", 28, 100, 2)),
    **dict.fromkeys((6, 7), ("keys", 29, 89, 1)),
    8: ("mallets", 60, 103, 1),
    10: ("mallets", 60, 96, 0.5),
    11: ("mallets", 53, 89, 2),
    12: ("mallets", 45, 96, 2),
    13: ("mallets", 65, 103, 0.5),
    15: ("plucked", 48, 88, 1),
    **dict.fromkeys((16, 17, 18, 19), ("organ", 36, 96, 1)),
    **dict.fromkeys((20, 21, 23), ("organ", 41, 91, 1)),
    22: ("winds", 60, 91, 0.5),
    24: ("guitar", 40, 83, 3),
    25: ("guitar", 40, 83, 5),
    **dict.fromkeys((26, 27), ("guitar", 40, 86, 2)),
    **dict.fromkeys((28, 29, 30), ("guitar", 40, 86, 0.4)),
    **dict.fromkeys((32, 33, 34), ("bass", 28, 60, 2)),
    **dict.fromkeys((35, 36, 37, 38, 39), ("bass", 24, 60, 0.7)),
    40: ("strings", 55, 96, 5),
    41: ("strings", 48, 84, 2),
    42: ("strings", 36, 76, 3),
    43: ("strings", 28, 60, 1),
    45: ("plucked", 36, 88, 1),
    46: ("plucked", 28, 100, 2),
    **dict.fromkeys((48, 49), ("strings", 36, 91, 0.7)),
    **dict.fromkeys((50, 51, 62, 63), ("synth", 36, 91, 1)),
    **dict.fromkeys((52, 53, 54), ("voice", 41, 81, 1)),
    56: ("brass", 54, 84, 3),
    57: ("brass", 40, 72, 2),
    58: ("brass", 28, 60, 1),
    59: ("brass", 54, 82, 0.7),
    60: ("brass", 36, 77, 2),
    61: ("brass", 41, 82, 0.5),
    64: ("winds", 56, 87, 1),
    65: ("winds", 49, 81, 2),
    66: ("winds", 44, 76, 2),
    67: ("winds", 36, 69, 1),
    68: ("winds", 58, 91, 1.5),
    69: ("winds", 52, 81, 0.7),
    70: ("winds", 34, 72, 2),
    71: ("winds", 50, 91, 3),
    72: ("winds", 74, 105, 0.4),
    73: ("winds", 60, 96, 2.5),
    **dict.fromkeys((74, 75, 77, 78, 79), ("winds", 60, 93, 0.3)),
    **dict.fromkeys((80, 81, 82, 84, 85, 89, 90), ("synth", 36, 96, 1)),
    **dict.fromkeys((104, 105, 106, 107), ("plucked", 48, 84, 0.8)),
    108: ("mallets", 53, 88, 0.7),
    110: ("strings", 55, 91, 1.5),
    111: ("winds", 58, 84, 0.3),
}
