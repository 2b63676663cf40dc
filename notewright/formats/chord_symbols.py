"""Turns a chord's label in Harte's syntax into the symbol that musicians read: `Bb:min7/b3` is B♭m7/D♭."""

import re
from dataclasses import dataclass

_LETTERS, _SEMITONES = "CDEFGAB", (0, 2, 4, 5, 7, 9, 11)
# For each of Harte's qualities, MusicXML's kind and what is printed after the root.
_KINDS = {
    "maj": ("major", ""),
    "min": ("minor", "m"),
    "dim": ("diminished", "dim"),
    "aug": ("augmented", "aug"),
    "7": ("dominant", "7"),
    "maj7": ("major-seventh", "maj7"),
    "min7": ("minor-seventh", "m7"),
    "minmaj7": ("major-minor", "m(maj7)"),
    "dim7": ("diminished-seventh", "dim7"),
    "hdim7": ("half-diminished", "m7b5"),
    "maj6": ("major-sixth", "6"),
    "min6": ("minor-sixth", "m6"),
    "9": ("dominant-ninth", "9"),
    "maj9": ("major-ninth", "maj9"),
    "min9": ("minor-ninth", "m9"),
    "sus2": ("suspended-second", "sus2"),
    "sus4": ("suspended-fourth", "sus4"),
    "sus4(b7)": ("suspended-fourth", "7sus4"),
    "5": ("power", "5"),
}

Spelling = tuple[str, int]
"""A letter, and the semitones by which it is raised."""


@dataclass(frozen=True)
class ChordSymbol:
    """The parts of a symbol."""

    root: Spelling
    kind: str
    """MusicXML's name for the quality."""
    suffix: str
    """What is printed after the root."""
    bass: Spelling | None


def symbol_of(label: str) -> ChordSymbol:
    """Return the symbol of any label but `N` and `X`."""
    chord, _, degree = label.partition("/")
    root, _, quality = chord.partition(":")
    bass = None
    if degree not in ("", "1"):
        letter, steps = _LETTERS.index(root[0]), (int(re.sub(r"\D", "", degree)) - 1) % 7
        semitones = _SEMITONES[letter] + _alteration(root[1:]) + _SEMITONES[steps] + _alteration(degree)
        bass = _LETTERS[(letter + steps) % 7], (semitones - _SEMITONES[(letter + steps) % 7] + 6) % 12 - 6
    kind, suffix = _KINDS.get(quality or "maj", ("other", quality))
    return ChordSymbol((root[0], _alteration(root[1:])), kind, suffix, bass)


def symbol_text(label: str) -> str:
    """Return a label's symbol as text, which is empty for an unknown chord."""
    if label in ("N", "X"):
        return "N.C." if label == "N" else ""
    symbol = symbol_of(label)
    return _spelt(*symbol.root) + symbol.suffix + (f"/{_spelt(*symbol.bass)}" if symbol.bass else "")


def _spelt(letter: str, alteration: int) -> str:
    return letter + "♯" * alteration + "♭" * -alteration


def _alteration(accidentals: str) -> int:
    return accidentals.count("#") - accidentals.count("b")
