"""The strings of a guitar or a bass: their tuning, and a capo."""

import re
from dataclasses import dataclass
from numbers import Integral

from notewright.errors import NotewrightError, unknown

FRETS = 24
_HIGHEST_CAPO = 12
_FEWEST_STRINGS, _MOST_STRINGS = 4, 8
_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
_PITCH_CLASSES = "C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"
_NOTE = r"([A-G])([#B]?)(\d?)"
_GUITAR_TUNINGS = {
    "standard": "E2 A2 D3 G3 B3 E4",
    "drop-d": "D2 A2 D3 G3 B3 E4",
    "drop-c": "C2 G2 C3 F3 A3 D4",
    "half-step-down": "Eb2 Ab2 Db3 Gb3 Bb3 Eb4",
    "whole-step-down": "D2 G2 C3 F3 A3 D4",
    "open-d": "D2 A2 D3 F#3 A3 D4",
    "open-e": "E2 B2 E3 G#3 B3 E4",
    "open-g": "D2 G2 D3 G3 B3 D4",
    "7-string": "B1 E2 A2 D3 G3 B3 E4",
}
_BASS_TUNINGS = {
    "standard": "E1 A1 D2 G2",
    "drop-d": "D1 A1 D2 G2",
    "drop-c": "C1 G1 C2 F2",
    "half-step-down": "Eb1 Ab1 Db2 Gb2",
    "whole-step-down": "D1 G1 C2 F2",
    "5-string": "B0 E1 A1 D2 G2",
    "6-string": "B0 E1 A1 D2 G2 C3",
}
# Strings whose top one lies below this MIDI pitch are a bass's.
_LOWEST_GUITAR_TOP = 52


@dataclass(frozen=True)
class Fretboard:
    """A tuning and a capo. Strings count from 1, the thinnest, and frets count from the capo."""

    tuning: tuple[int, ...]
    """The MIDI pitch of each string without the capo, from string 1."""
    capo: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.capo, Integral) or not 0 <= self.capo <= _HIGHEST_CAPO:
            raise NotewrightError(f"a capo is on a fret from 0 to {_HIGHEST_CAPO}, not {self.capo}")

    @property
    def is_bass(self) -> bool:
        return max(self.tuning) < _LOWEST_GUITAR_TOP

    @property
    def lowest(self) -> int:
        return min(self.tuning) + self.capo

    @property
    def highest(self) -> int:
        return max(self.tuning) + FRETS

    def places(self, pitch: int) -> dict[int, int]:
        """Return the fret on each string that can play this MIDI pitch."""
        frets = (pitch - open_pitch - self.capo for open_pitch in self.tuning)
        return {string: fret for string, fret in enumerate(frets, 1) if 0 <= fret <= FRETS - self.capo}

    def describe(self) -> str:
        """Return what a player must be told before playing, which is nothing for the standard tuning."""
        is_standard = self.tuning == fretboard_of("standard", 0, self.is_bass).tuning
        letters = " ".join(_PITCH_CLASSES[pitch % 12] for pitch in reversed(self.tuning))
        return ", ".join([f"Tuning {letters}"] * (not is_standard) + [f"Capo {self.capo}"] * bool(self.capo))


def fretboard_of(strings: str, capo: int, is_bass: bool) -> Fretboard:
    """Read a tuning's name, or its notes from the thickest string: `D2,A2,D3,G3,A3,D4` or `DADGAD`."""
    named = _BASS_TUNINGS if is_bass else _GUITAR_TUNINGS
    name = re.sub(r"[\s_]+", "-", str(strings).strip().lower())
    text = named.get(name, str(strings)).upper().replace("♯", "#").replace("♭", "B")
    if not re.fullmatch(rf"(?:[\s,-]*{_NOTE})+[\s,]*", text):
        raise unknown(f"tuning of a {'bass' if is_bass else 'guitar'}", str(strings), named)
    notes = re.findall(_NOTE, text)
    if all(octave for _, _, octave in notes) and _FEWEST_STRINGS <= len(notes) <= _MOST_STRINGS:
        return Fretboard(tuple(_pitch(*note) for note in reversed(notes)), capo)
    standard = fretboard_of("standard", 0, is_bass).tuning
    if len(notes) != len(standard):  # The B of EADGBE is a string, and not a flat.
        notes = re.findall(_NOTE.replace("[#B]", "#"), text)
    if len(notes) != len(standard) or any(octave for _, _, octave in notes):
        raise NotewrightError(
            f"the tuning {strings!r} needs {len(standard)} letters, as in {'DADG' if is_bass else 'DADGAD'}, "
            f"or {_FEWEST_STRINGS} to {_MOST_STRINGS} notes with octaves, as in {named['drop-d']!r}"
        )
    # Strings are tuned down much further than up.
    pairs = zip(standard, reversed(notes), strict=True)
    return Fretboard(tuple(usual + (_pitch(*note) - usual + 7) % 12 - 7 for usual, note in pairs), capo)


def suits_a_bass(strings: str | None, in_doubt: bool) -> bool:
    """Tell whether a tuning is a bass's. One that both have, such as `drop-d`, gives `in_doubt`."""
    faults = []
    for is_bass in in_doubt, not in_doubt:
        try:
            return fretboard_of("standard" if strings is None else strings, 0, is_bass).is_bass
        except NotewrightError as error:
            faults.append(error)
    raise faults[0]


def pitch_name(pitch: int) -> str:
    """Return a MIDI pitch's name, such as E2."""
    return f"{_PITCH_CLASSES[pitch % 12]}{pitch // 12 - 1}"


def pitch_number(name: str) -> int:
    """Return the MIDI pitch of a name such as Bb3."""
    return _pitch(*re.findall(_NOTE, name.upper())[0])


def _pitch(letter: str, accidental: str, octave: str) -> int:
    return 12 * (int(octave or 0) + 1) + _SEMITONES[letter] + (accidental == "#") - (accidental == "B")
