"""The parts of a band: their names, their General MIDI programs, and the drums of a kit."""

from collections.abc import Iterable
from dataclasses import replace

from notewright.types import Notes

VOICE, GUITAR, KEYS, OTHER, BASS, DRUMS = PARTS = "voice", "guitar", "keys", "other", "bass", "drums"
"""The parts that `band` tells apart, from the top of a score down. Labels may name others."""

PROGRAMS = {VOICE: 53, GUITAR: 27, KEYS: 0, OTHER: 48, BASS: 33, DRUMS: 0}
"""General MIDI programs, from 0: Voice Oohs, a clean guitar, a piano, strings, a fingered bass, a kit."""

KIT = {
    "kick": (35, 36),
    "snare": (37, 38, 40),
    "hi-hat": (42, 44, 46),
    "toms": (41, 43, 45, 47, 48, 50),
    "cymbals": (49, 51, 52, 53, 55, 57, 59),
}
"""The five classes in which drums are scored, with their General MIDI keys."""

PARTS_TRACK = "Notewright parts"
"""The name of the first track of a MIDI file whose other tracks are named after parts."""

HIT_S = 0.1
"""The length that a drum's note is given, since a hit has none of its own."""


def in_order(names: Iterable[str]) -> list[str]:
    """Return each name once, in the order of a score. Names outside `PARTS` stand with `other`."""
    return sorted(set(names), key=lambda name: (PARTS.index(name if name in PARTS else OTHER), name))


def by_part(notes: Notes) -> dict[str, Notes]:
    """Return the notes of each part that has any, in the order of a score."""
    return {name: Notes(note for note in notes if note.part == name) for name in in_order(notes.part)}


def as_part(notes: Notes, name: str) -> Notes:
    """Return the same notes, all given to one part."""
    return Notes(replace(note, part=name) for note in notes)


def pitched(notes: Notes) -> Notes:
    """Return the notes without the drums."""
    return Notes(note for note in notes if note.part != DRUMS) if DRUMS in notes.part else notes


def part_of_program(program: int) -> str:
    """Return the part that a General MIDI program, counted from 0, belongs to."""
    if program < 24:  # Pianos, tuned percussion and organs, and then a harmonica among them.
        return OTHER if program == 22 else KEYS
    return GUITAR if program < 32 else BASS if program < 40 else OTHER
