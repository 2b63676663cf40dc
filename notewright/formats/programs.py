"""Looks up General MIDI's instruments by number or by name."""

import operator
import re

from notewright.errors import NotewrightError, unknown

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
GUITARS, BASSES = range(24, 32), range(32, 40)


def program_number(program: int | str) -> int:
    """Return a program's number, from 0 to 127. Part of a name finds the first name that has it."""
    if isinstance(program, str) and not re.fullmatch(r"\s*[-+]?\d{1,9}\s*", program):
        return _named(program)
    try:
        number = int(program) if isinstance(program, str) else operator.index(program)
    except TypeError:
        number = -1
    if not 0 <= number < len(NAMES):
        raise NotewrightError(f"a program is a General MIDI name or a number from 0 to 127, not {program}")
    return number


def _named(name: str) -> int:
    words, known = _words(name), [_words(each) for each in NAMES]
    same = [number for number, each in enumerate(known) if "".join(each) == "".join(words)]
    partly = [number for number, each in enumerate(known) if words and set(words) <= set(each)]
    # Words in a row come first: `electric piano` is not the electric grand piano.
    partly.sort(key=lambda number: " ".join(words) not in " ".join(known[number]))
    if not same and not partly:
        raise unknown("program", name.lower(), NAMES)
    return (same or partly)[0]


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", name.lower())
