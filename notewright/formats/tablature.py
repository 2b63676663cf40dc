"""Adds a staff of tablature under a part, in the MusicXML that music21 has written."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

from notewright.formats.xml_elements import add_children, insert_in_note
from notewright.sheets.fretboard import Fretboard
from notewright.sheets.grid import TICKS
from notewright.sheets.sheet import Bar

_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
# A second staff's voices are numbered from 5.
_VOICES_PER_STAFF = 4
# The staff above shows the rhythm and the signs, so these are not repeated.
_NOT_REPEATED = "accidental", "stem", "beam", "notations", "staff"


def add_tablature(
    part: Element, bars: Sequence[Bar], board: Fretboard, strings: Mapping[tuple[int, int], int]
) -> int:
    """Repeat a one-staff part as tablature. Return how many notes lost their string to another.

    `strings` has the string of each note, by its written start and its pitch.
    """
    per_tick, unplaced = int(part.findtext("measure/attributes/divisions", "1")) / (4 * TICKS), 0
    last_string: dict[int, int] = {}
    for measure, bar in zip(part.findall("measure"), bars, strict=True):
        copies, length = [], 0
        for position, chord in _chords(measure):
            duration = int(chord[0].findtext("duration", "0"))
            tick, placed = bar.voices[0][0].start + round(position / per_tick), dict[int, Element]()
            for note in (note for note in chord if note.find("pitch") is not None):
                pitch, is_tied = _pitch(note), note.find("tie[@type='stop']") is not None
                wanted = last_string.get(pitch, 0) if is_tied else strings.get((tick, pitch), 0)
                free = {string: fret for string, fret in board.places(pitch).items() if string not in placed}
                if not free or not wanted:
                    unplaced += bool(wanted) and not is_tied
                    last_string[pitch] = 0
                    continue
                # Notes that were played one after the other on a string may be written as one chord.
                last_string[pitch] = string = min(free, key=lambda each: abs(each - wanted))
                placed[string] = _copy(note, bool(placed), {"string": string, "fret": free[string]})
            if position < length:
                copies.append(_backup(length - position))
            copies += placed.values() or [_copy(chord[0], False, None)]
            length = position + duration
        for note in measure.findall("note"):
            if note.find("voice") is None:
                insert_in_note(note, "voice").text = "1"
            insert_in_note(note, "staff").text = "1"
        end = max(at for at, child in enumerate(measure) if child.tag == "note") + 1
        measure[end:end] = [_backup(length), *copies]
    _add_staff(part.findall("measure")[0], board)
    return unplaced


def _chords(measure: Element) -> Iterator[tuple[int, list[Element]]]:
    """Yield each rest, note or chord of a measure, with its position in divisions."""
    position, chords = 0, list[tuple[int, list[Element]]]()
    for child in measure:
        duration = int(child.findtext("duration", "0"))
        if child.find("chord") is not None:
            chords[-1][1].append(child)
        elif child.tag == "backup":
            position -= duration
        else:
            chords += [(position, [child])] * (child.tag == "note")
            position += duration
    yield from chords


def _pitch(note: Element) -> int:
    step, alter, octave = (note.findtext(f"pitch/{tag}", "0") for tag in ("step", "alter", "octave"))
    return 12 * (int(octave) + 1) + _SEMITONES[step] + int(alter)


def _copy(note: Element, is_in_chord: bool, place: Mapping[str, int] | None) -> Element:
    """Return a note for the tablature, at its string and fret, or without those a hidden rest."""
    copy = deepcopy(note)
    dropped = (*_NOT_REPEATED, "chord", "voice", *(("pitch", "tie") if place is None else ()))
    copy[:] = [child for child in copy if child.tag not in dropped]
    if is_in_chord:
        insert_in_note(copy, "chord")
    insert_in_note(copy, "voice").text = str(int(note.findtext("voice", "1")) + _VOICES_PER_STAFF)
    insert_in_note(copy, "staff").text = "2"
    notations = Element("notations")
    for tuplet in note.findall("notations/tuplet"):
        hidden = {"bracket": "no", "show-number": "none"}
        SubElement(notations, "tuplet", hidden, type=tuplet.attrib["type"])
    if place is None:
        copy.set("print-object", "no")
        if copy.find("rest") is None:
            insert_in_note(copy, "rest")
    else:
        insert_in_note(copy, "stem").text = "none"
        notations.extend(map(deepcopy, note.findall("notations/tied")))
        add_children(SubElement(notations, "technical"), place)
    if len(notations):
        insert_in_note(copy, "notations").extend(notations)
    return copy


def _backup(duration: int) -> Element:
    add_children(backup := Element("backup"), {"duration": duration})
    return backup


def _add_staff(first: Element, board: Fretboard) -> None:
    """Declare the second staff in the first measure, and tell the player the tuning and the capo."""
    attributes = first.findall("attributes")[0]
    clef, tab, details = attributes.findall("clef")[0], Element("clef", number="2"), Element("staff-details")
    clef.set("number", "1")
    add_children(tab, {"sign": "TAB", "line": 5})
    details.set("number", "2")
    add_children(details, {"staff-lines": len(board.tuning)})
    steps = {semitones: step for step, semitones in _SEMITONES.items()}
    # The capo is in the pitches, since MuseScore ignores the element `capo` and would show other frets.
    for line, pitch in enumerate((each + board.capo for each in reversed(board.tuning)), 1):
        alter = int(pitch % 12 not in steps)
        tuning = {
            "tuning-step": steps[pitch % 12 - alter],
            "tuning-alter": alter,
            "tuning-octave": pitch // 12 - 1,
        }
        add_children(SubElement(details, "staff-tuning", line=str(line)), tuning)
    add_children(system := Element("system"), {"staves": 2, "part-symbol": "bracket"})
    at = list(attributes).index(clef)
    attributes[at : at + 1] = [*system, clef, tab, details]
    if words := board.describe():
        direction = Element("direction", placement="above")
        add_children(SubElement(direction, "direction-type"), {"words": words})
        add_children(direction, {"staff": 1})
        first.insert(list(first).index(attributes) + 1, direction)
