"""Looks up an instrument by name: what it can play, and how its part is written.

music21 has the names, MIDI programs and transpositions. It has no clefs and few ranges, so those are here.
"""

import difflib
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from notewright.errors import NotewrightError
from notewright.sheets.fretboard import Fretboard, fretboard_of, pitch_number
from notewright.sheets.staves import Clef, Family

# By music21's class: the lowest and highest sounding pitch, the most notes at a time (0 for any number), and
# the clefs (none if they depend on the notes). An unlisted class takes the row of its nearest listed base.
# The ranges are a good player's, since a note outside them is taken for an error.
_TRAITS = {
    "Instrument": "A0 C8 0",
    "WoodwindInstrument": "C3 C8 1 treble",
    "Flute": "B3 D7 1 treble",
    "Piccolo": "D5 C8 1 treble",
    "Recorder": "F3 C8 1 treble",
    "PanFlute": "C3 C8 1 treble",
    "Ocarina": "A3 C8 1 treble",
    "Shakuhachi": "A3 E7 1 treble",
    "Whistle": "C4 C8 1 treble",
    "Bagpipes": "D2 D6 0 treble",
    "Oboe": "Bb3 A6 1 treble",
    "EnglishHorn": "E3 C6 1 treble",
    "Clarinet": "D3 Bb6 1 treble",
    "BassClarinet": "Bb1 Bb5 1 treble",
    "Bassoon": "Bb1 F5 1 bass tenor",
    "Contrabassoon": "Bb0 C4 1 bass",
    "SopranoSaxophone": "Ab3 Bb6 1 treble",
    "AltoSaxophone": "Db3 Eb6 1 treble",
    "TenorSaxophone": "Ab2 Bb5 1 treble",
    "BaritoneSaxophone": "C2 Eb5 1 treble",
    "Horn": "B1 F5 1 treble",
    "Trumpet": "E3 F6 1 treble",
    "Trombone": "Bb1 F5 1 bass tenor",
    "BassTrombone": "F1 C5 1 bass",
    "Tuba": "Bb0 G4 1 bass",
    "Violin": "G3 A7 4 treble",
    "Viola": "C3 A6 4 alto treble",
    "Violoncello": "C2 C6 4 bass tenor treble",
    "Contrabass": "B0 G4 2 bass",
    "Guitar": "E2 E6 6 treble8vb",
    "AcousticBass": "E1 G4 4 bass8vb",
    "ElectricBass": "E1 G4 4 bass8vb",
    "FretlessBass": "E1 G4 4 bass8vb",
    "Lute": "A1 A5 0 treble8vb",
    "Banjo": "C3 C6 5 treble",
    "Mandolin": "G3 A6 4 treble",
    "Ukulele": "G3 D6 4 treble",
    "Harp": "B0 G#7 0",
    "Harpsichord": "F1 F7 0",
    "Harmonica": "G2 F7 0 treble",
    "Glockenspiel": "F5 F8 0 treble",
    "Xylophone": "F4 C8 0 treble",
    "Vibraphone": "C3 F6 0 treble",
    "Marimba": "C2 C7 0",
    "Timpani": "C2 C4 0 bass",
    "Vocalist": "C2 E6 1",
    "Soprano": "G3 F6 1 treble",
    "MezzoSoprano": "E3 C6 1 treble",
    "Alto": "C3 A5 1 treble",
    "Tenor": "G2 F5 1 treble8vb",
    "Baritone": "D2 C5 1 bass",
    "Bass": "A1 A4 1 bass",
    "Choir": "A1 F6 0",
}
# Where music21 differs from printed parts or from General MIDI.
_SOUNDS_ABOVE_WRITTEN = {"Contrabassoon": "P-8", "Glockenspiel": "P15", "Xylophone": "P8"}
_PROGRAMS = {"Mandolin": 25, "Ukulele": 24, "ElectricGuitar": 27, "ElectricPiano": 4}
_PRINTED = {"Violoncello": "Cello", "Contrabass": "Double Bass", "StringInstrument": "Strings"}
_EVERYDAY_NAMES = {
    "ElectricBass": "bass, bass guitar",
    "Bass": "bass voice",
    "Guitar": "guitar, classical guitar",
    "Contrabass": "upright bass",
    "Violin": "fiddle",
    "Trumpet": "cornet, flugelhorn",
    "Vocalist": "vocal, vocals, singer",
    "Whistle": "tin whistle",
    "AltoSaxophone": "saxophone",
    "Piano": "keyboard, keys, grand piano",
}
_FAMILIES: dict[str, Family] = {
    **dict.fromkeys(("KeyboardInstrument", "Organ", "Harp"), "keyboard"),
    "Choir": "other",
    "Vocalist": "voice",
}
_GUITARS = {"Guitar", "AcousticGuitar", "ElectricGuitar"}
_BASSES = {"AcousticBass", "ElectricBass", "FretlessBass"}
_KEY = r"([a-g])(?: ?(b|flat))?"


@dataclass(frozen=True)
class Instrument:
    """What was played. Its pitches are MIDI numbers, as they sound."""

    name: str
    abbreviation: str
    program: int
    """General MIDI, from 0."""
    lowest: int
    highest: int
    polyphony: int | None
    """The most notes that it plays at a time, or None for any number."""
    clefs: tuple[Clef, ...]
    """Those that its one staff may have, the usual one first. Without any, the notes decide."""
    written_semitones: int = 0
    """How far above its sound it is written."""
    written_steps: int = 0
    """The same interval in steps of the scale."""
    family: Family = "other"
    """What decides its staves, if it has no clefs."""
    fretboard: Fretboard | None = None

    @property
    def written_fifths(self) -> int:
        """The sharps that its part has more than the concert key: 2 for a clarinet in B flat."""
        return 7 * self.written_semitones - 12 * self.written_steps


@cache
def instrument_named(name: str) -> Instrument:
    """Return the instrument of a name in one of music21's languages, such as `Flöte` or `clarinet in A`."""
    from music21 import instrument, interval  # music21 is slow to import.

    class_name, key = _class_and_key(name)
    known: Any = getattr(instrument, class_name)()
    if isinstance(known, instrument.UnpitchedPercussion) or class_name in ("Conductor", "Percussion"):
        raise NotewrightError(f"the instrument {name!r} has no pitches; the model band finds a drum kit")
    row = next(_TRAITS[each] for each in known.classes if each in _TRAITS)
    lowest, highest, polyphony, *clefs = row.split()
    usual = interval.Interval(_SOUNDS_ABOVE_WRITTEN.get(class_name, "P1"))
    sounds = usual = known.transposition or usual
    if key:
        sounds = interval.Interval(_interval_in_key(name, class_name, key))
    # A shorter or longer tube moves the whole range. A horn's covers all its keys.
    moved = int(sounds.semitones - usual.semitones) * (class_name != "Horn")
    printed = _PRINTED.get(class_name, known.instrumentName.title())
    if sounds.semitones % 12:
        printed += f" in {sounds.transposePitch(_middle_c()).name.replace('-', '♭')}"
    is_fretted = class_name in _GUITARS | _BASSES
    return Instrument(
        printed,
        f"{(known.instrumentAbbreviation or printed).rstrip('.')}.",
        _PROGRAMS.get(class_name, known.midiProgram or 0),
        pitch_number(lowest) + moved,
        pitch_number(highest) + moved,
        int(polyphony) or None,
        tuple(clefs),  # type: ignore[arg-type]
        -int(sounds.semitones),
        -sounds.generic.staffDistance,
        next((_FAMILIES[each] for each in known.classes if each in _FAMILIES), "other"),
        fretboard_of("standard", 0, class_name in _BASSES) if is_fretted else None,
    )


def _class_and_key(name: str) -> tuple[str, str]:
    """Return music21's class for a name, and the key that the name states, such as `b-`, or "".

    music21's own search takes any word that it knows, and would give an alto flute a flute's part.
    """
    from music21.languageExcerpts import instrumentLookup

    english = instrumentLookup.englishToClassName | {
        each: class_name for class_name, names in _EVERYDAY_NAMES.items() for each in names.split(", ")
    }
    classes = {_plain(each): value for each, value in (instrumentLookup.allToClassName | english).items()}
    wanted = _plain(name)
    if wanted in classes:
        return classes[wanted], ""
    if (after := re.fullmatch(rf"(.+) in {_KEY}", wanted)) and after[1] in classes:
        return classes[after[1]], after[2] + "-" * bool(after[3])
    if (before := re.fullmatch(rf"{_KEY} (.+)", wanted)) and before[3] in classes:
        return classes[before[3]], before[1] + "-" * bool(before[2])
    nearest = difflib.get_close_matches(wanted, english, 3)
    advice = (
        f"did you mean {' or '.join(map(repr, nearest))}?" if nearest else "give one such as flute or cello"
    )
    raise NotewrightError(f"unknown instrument {name!r}: {advice}")


def _interval_in_key(name: str, class_name: str, key: str) -> str:
    """Return the interval by which an instrument that is built in `key` sounds above its written notes."""
    from music21 import instrument
    from music21.languageExcerpts.instrumentLookup import transposition

    intervals = dict(transposition.get(class_name.lower(), {}))
    if class_name == "Clarinet":
        intervals["c"] = "P1"
    usual = getattr(instrument, class_name)().transposition
    own = usual.transposePitch(_middle_c()).name.lower() if usual else "c"
    intervals[own] = usual.directedName if usual else "P1"
    if key not in intervals:
        keys = (each.capitalize().replace("-", "b") for each in intervals if re.fullmatch("[a-g]-?", each))
        raise NotewrightError(f"the instrument {name!r} is known only in {', '.join(sorted(keys))}")
    return intervals[key]


def _middle_c() -> Any:
    from music21 import pitch

    return pitch.Pitch("C4")


def _plain(name: str) -> str:
    """Return a name in lower case, with single spaces for its punctuation."""
    words = re.findall(r"[^\W_]+", str(name).lower().replace("♭", "b"))
    return " ".join("saxophone" if word == "sax" else word for word in words)
