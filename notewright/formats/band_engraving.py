"""Adds drum notation and chord symbols to the MusicXML that music21 has written.

music21 gives all unpitched notes of a staff one sound, and rewrites a chord symbol as a chord of notes.
"""

from bisect import bisect_right
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

from notewright.formats.chord_symbols import Spelling, symbol_of
from notewright.formats.xml_elements import add_children
from notewright.parts import DRUMS
from notewright.sheets.drums import drum_of
from notewright.sheets.grid import TICKS
from notewright.sheets.sheet import Bar, Sheet

# MusicXML counts channels from 1.
_DRUM_CHANNEL = 10


def with_drums_and_chords(musicxml: bytes, sheet: Sheet, chords: Sequence[tuple[int, str]]) -> bytes:
    """Finish the drum staff, which is the last, and put the chords above the first staff."""
    if DRUMS not in sheet.parts and not chords:
        return musicxml
    opening = musicxml[: musicxml.index(b"<score-partwise")]
    root = fromstring(musicxml)
    parts = root.findall("part")
    if DRUMS in sheet.parts:
        _write_drums(root.findall("part-list/score-part")[-1], parts[-1], sheet.staves[-1])
    _write_chord_symbols(parts[0], sheet.staves[0], chords)
    if chords:  # A multi-bar rest would hide the chords of an introduction.
        for attributes in parts[0].findall("measure/attributes[measure-style]"):
            attributes[:] = [child for child in attributes if child.tag != "measure-style"]
    indent(root)
    return opening + tostring(root, encoding="utf-8")


def _write_drums(listed: Element, part: Element, bars: Sequence[Bar]) -> None:
    """Turn a part's notes into the drums of `bars`, in their order. `listed` is its `score-part`."""
    keys = [key for bar in bars for symbol in bar.voices[0] for key in symbol.pitches]
    for old in [*listed.findall("score-instrument"), *listed.findall("midi-instrument")]:
        listed.remove(old)
    names = {key: f"{listed.get('id')}-{key}" for key in sorted(set(keys))}
    for key, name in names.items():
        add_children(SubElement(listed, "score-instrument", id=name), {"instrument-name": drum_of(key).name})
    for key, name in names.items():
        sound = {"midi-channel": _DRUM_CHANNEL, "midi-program": 1, "midi-unpitched": key + 1}
        add_children(SubElement(listed, "midi-instrument", id=name), sound)
    for note, key in zip(part.findall("measure/note[pitch]"), keys, strict=True):
        drum, tags = drum_of(key), [child.tag for child in note]
        place = note[tags.index("pitch")]
        place.clear()
        place.tag = "unpitched"
        add_children(place, {"display-step": drum.place[0], "display-octave": drum.place[1]})
        # MusicXML fixes the order of a note's children.
        marks = Element("marks")
        add_children(marks, {"stem": "up", "notehead": drum.head})
        after = max(at for at, tag in enumerate(tags) if tag in ("type", "dot", "time-modification")) + 1
        note[after:after] = list(marks)
        after = max(at for at, tag in enumerate(tags) if tag in ("duration", "tie")) + 1
        note.insert(after, Element("instrument", id=names[key]))


def _write_chord_symbols(part: Element, bars: Sequence[Bar], symbols: Sequence[tuple[int, str]]) -> None:
    """Put chords above a part's first staff. `symbols` are pairs of a tick and a label in Harte's syntax."""
    measures, starts = part.findall("measure"), [bar.voices[0][0].start for bar in bars]
    per_tick = int(part.findtext("measure/attributes/divisions", "1")) / (4 * TICKS)
    for tick, label in symbols:
        index = bisect_right(starts, tick) - 1
        measure, wanted = measures[index], round((tick - starts[index]) * per_tick)
        # It goes before the first voice's last note that starts no later, and is offset by the rest.
        before, offset, position = 0, 0, 0
        for at, child in enumerate(measure):
            if child.tag == "backup" or position > wanted:
                break
            if child.tag in ("note", "forward") and child.find("chord") is None:
                before, offset = at, wanted - position
                position += int(child.findtext("duration", "0"))
        harmony = _harmony(label)
        add_children(harmony, {"offset": offset} if offset else {})
        measure.insert(before, harmony)


def _harmony(label: str) -> Element:
    harmony = Element("harmony")
    if label == "N":
        SubElement(SubElement(harmony, "root"), "root-step", text="").text = "C"
        SubElement(harmony, "kind", text="N.C.").text = "none"
        return harmony
    symbol = symbol_of(label)
    _spell(harmony, "root", symbol.root)
    SubElement(harmony, "kind", text=symbol.suffix).text = symbol.kind
    if symbol.bass:
        _spell(harmony, "bass", symbol.bass)
    if symbol.suffix == "7sus4":
        seventh = SubElement(harmony, "degree", {"print-object": "no"})
        add_children(seventh, {"degree-value": 7, "degree-alter": 0, "degree-type": "add"})
    return harmony


def _spell(harmony: Element, tag: str, spelling: Spelling) -> None:
    """Add a chord's root or bass. Verovio would print an alteration of 0 as a natural sign."""
    step, alter = spelling
    add_children(SubElement(harmony, tag), {f"{tag}-step": step} | ({f"{tag}-alter": alter} if alter else {}))
