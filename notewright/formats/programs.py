"""Looks up General MIDI's instruments by number or by name."""

import difflib
import operator
import re
from collections.abc import Mapping

from notewright.errors import NotewrightError
from notewright.parts import DRUMS, PROGRAMS
from notewright.types import Notes

_FAMILIES = (
    "acoustic grand piano, bright acoustic piano, electric grand piano, honky-tonk piano, electric piano 1, "
    "electric piano 2, harpsichord, clavinet",
    "celesta, glockenspiel, music box, vibraphone, marimba, xylophone, tubular bells, dulcimer",
    "drawbar organ, percussive organ, rock organ, church organ, reed organ, accordion, harmonica, "
    "tango accordion",
    "acoustic guitar (nylon), acoustic guitar (steel), electric guitar (jazz), electric guitar (clean), "
    "electric guitar (muted), overdriven guitar, distortion guitar, guitar harmonics",
    "acoustic bass, electric bass (finger), electric bass (pick), fretless bass, slap bass 1, slap bass 2, "
    "synth bass 1, synth bass 2",
    "violin, viola, cello, contrabass, tremolo strings, pizzicato strings, orchestral harp, timpani",
    "string ensemble 1, string ensemble 2, synth strings 1, synth strings 2, choir aahs, voice oohs, "
    "synth voice, orchestra hit",
    "trumpet, trombone, tuba, muted trumpet, french horn, brass section, synth brass 1, synth brass 2",
    "soprano sax, alto sax, tenor sax, baritone sax, oboe, english horn, bassoon, clarinet",
    "piccolo, flute, recorder, pan flute, blown bottle, shakuhachi, whistle, ocarina",
    "lead 1 (square), lead 2 (sawtooth), lead 3 (calliope), lead 4 (chiff), lead 5 (charang), "
    "lead 6 (voice), lead 7 (fifths), lead 8 (bass + lead)",
    "pad 1 (new age), pad 2 (warm), pad 3 (polysynth), pad 4 (choir), pad 5 (bowed), pad 6 (metallic), "
    "pad 7 (halo), pad 8 (sweep)",
    "fx 1 (rain), fx 2 (soundtrack), fx 3 (crystal), fx 4 (atmosphere), fx 5 (brightness), fx 6 (goblins), "
    "fx 7 (echoes), fx 8 (sci-fi)",
    "sitar, banjo, shamisen, koto, kalimba, bagpipe, fiddle, shanai",
    "tinkle bell, agogo, steel drums, woodblock, taiko drum, melodic tom, synth drum, reverse cymbal",
    "guitar fret noise, breath noise, seashore, bird tweet, telephone ring, helicopter, applause, gunshot",
)
NAMES = tuple(name for family in _FAMILIES for name in family.split(", "))
GUITARS, BASSES, FLUTES = range(24, 32), range(32, 40), range(72, 80)

# Everyday names that General MIDI lacks, or has in several programs.
_EVERYDAY_NAMES = {
    "acoustic grand piano": "piano, grand piano, keys, keyboard",
    "electric piano 1": "electric piano, rhodes, wurlitzer",
    "drawbar organ": "organ, hammond, hammond organ",
    "church organ": "pipe organ",
    "acoustic guitar (nylon)": "guitar, acoustic guitar, classical guitar",
    "acoustic bass": "bass, upright bass",
    "electric bass (finger)": "electric bass, bass guitar",
    "cello": "violoncello",
    "contrabass": "double bass",
    "string ensemble 1": "strings, string, string ensemble, string section, string quartet, orchestra",
    "choir aahs": "choir, chorus",
    "voice oohs": "voice, vocal, vocals, singer",
    "french horn": "horn",
    "brass section": "brass",
    "alto sax": "saxophone",
    "english horn": "cor anglais",
    "lead 2 (sawtooth)": "synth, synthesizer, synthesiser, synth lead",
    "bagpipe": "bagpipes",
}
_EVERYDAY = {
    name.replace(" ", ""): NAMES.index(official)
    for official, names in _EVERYDAY_NAMES.items()
    for name in names.split(", ")
}
_DRUM_KIT = {"drum", "drums", "drumkit", "drumset", "kit", "percussion"}
# A misspelt name is answered with one that is at least this similar, by difflib's ratio.
_LEAST_SIMILARITY = 0.75


def program_number(program: int | str) -> int:
    """Return a program's number, from 0 to 127. Part of a name finds the first name that has it."""
    return programs_named(program)[0]


def programs_named(program: int | str) -> list[int]:
    """Return the numbers of all programs that fit, the best first. Raises if there is none."""
    if isinstance(program, str) and not re.fullmatch(r"\s*[-+]?\d{1,9}\s*", program):
        return _named(program)
    try:
        number = int(program) if isinstance(program, str) else operator.index(program)
    except TypeError:
        number = -1
    if not 0 <= number < len(NAMES):
        raise NotewrightError(f"a program is a General MIDI name or a number from 0 to 127, not {program}")
    return [number]


def _named(name: str) -> list[int]:
    joined = "".join(_words(name))
    if joined in _EVERYDAY:
        return [_EVERYDAY[joined]]
    if joined in _DRUM_KIT:
        raise NotewrightError(
            f"{name!r} is no General MIDI program: a drum kit is channel 10, whose keys are not pitches"
        )
    words, known = _words(name.lower().replace("saxophone", "sax")), [_words(each) for each in NAMES]
    same = [number for number, each in enumerate(known) if "".join(each) == "".join(words)]
    partly = [number for number, each in enumerate(known) if words and set(words) <= set(each)]
    # A name that has the words in a row comes first.
    partly.sort(key=lambda number: " ".join(words) not in " ".join(known[number]))
    if not same and not partly:
        names = [*NAMES, *", ".join(_EVERYDAY_NAMES.values()).split(", ")]
        nearest = difflib.get_close_matches(name.lower(), names, 1, _LEAST_SIMILARITY)
        advice = f"did you mean {nearest[0]!r}?" if nearest else "give a General MIDI name, or 0 to 127"
        raise NotewrightError(f"unknown program {name.lower()!r}: {advice}")
    return same or partly


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", name.lower())


def programs_by_part(notes: Notes, given: int | str | Mapping[str, int] | None) -> dict[str, int]:
    """Return the programs that the user gave: one for all the pitched parts, or one each for some."""
    if isinstance(given, Mapping):
        return {part: program_number(each) for part, each in given.items() if part != DRUMS}
    return {} if given is None else dict.fromkeys({"", *notes.part} - {DRUMS}, program_number(given))


def program_of_part(name: str) -> int:
    """Return the program of one of the band's parts, or of an instrument of that name, or else a piano."""
    try:
        return PROGRAMS[name] if name in PROGRAMS else _named(name)[0]
    except NotewrightError:
        return 0
