"""Finishes the MusicXML that music21 has written: transpositions, tablature and multi-bar rests."""

from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

from notewright.errors import remark
from notewright.formats.tablature import add_tablature
from notewright.formats.xml_elements import add_children
from notewright.sheets.sheet import Bar, Sheet

# This many silent bars in a row become one multi-bar rest.
_FEWEST_JOINED_RESTS = 3


def finish_for_player(part: Element, sheet: Sheet, name: str) -> None:
    """State the transposition of a part's instrument, and add its tablature."""
    if (player := sheet.players.get(name)) is None:
        return
    if player.written_semitones:
        octaves = int(player.written_semitones / 12)
        interval = {
            "diatonic": 7 * octaves - player.written_steps,
            "chromatic": 12 * octaves - player.written_semitones,
        }
        add_children(
            transpose := Element("transpose"), interval | ({"octave-change": -octaves} if octaves else {})
        )
        attributes = part.findall("measure/attributes")[0]
        attributes.insert(sum(child.tag != "measure-style" for child in attributes), transpose)
    if name in sheet.strings and player.fretboard:
        bars = sheet.staves[sheet.parts.index(name)]
        if lost := add_tablature(part, bars, player.fretboard, sheet.strings[name]):
            remark(f"the tab lacks {lost} quick notes, which are written in a chord that needs their strings")


def hide_exact_tempo(measure: Element) -> None:
    """Give the tempo of playback a blank text. MuseScore would print one that has none as a second mark."""
    for words in measure.findall("direction[sound]/direction-type/words"):
        words.text = words.text or "\N{NO-BREAK SPACE}"


def join_rests(part: Element, bars: list[Bar]) -> None:
    """Join runs of silent bars into multi-bar rests, as a singer counts an introduction.

    They are added to the XML, because music21 would look through all of its own for every note.
    """

    def kind(index: int) -> tuple | None:
        bar = bars[index]
        silent = not any(symbol.pitches for voice in bar.voices for symbol in voice)
        return (bar.signature, bar.sharps) if silent else None

    measures = part.findall("measure")
    for silent, run in groupby(range(len(bars)), kind):
        first, *others = (measures[index] for index in run)
        if silent and 1 + len(others) >= _FEWEST_JOINED_RESTS:
            if (attributes := first.find("attributes")) is None:
                first.insert(0, attributes := Element("attributes"))
            SubElement(SubElement(attributes, "measure-style"), "multiple-rest").text = str(1 + len(others))
