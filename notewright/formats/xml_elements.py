"""Adds elements to MusicXML in the places that its schema fixes."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

_NOTE_CHILDREN = (
    *(
        "grace",
        "chord",
        "pitch",
        "unpitched",
        "rest",
        "duration",
        "tie",
        "instrument",
        "voice",
        "type",
        "dot",
    ),
    *("accidental", "time-modification", "stem", "notehead", "staff", "beam", "notations"),
)


def add_children(parent: Element, children: Mapping[str, object]) -> None:
    """Append an element for each tag, with its value as the text."""
    for tag, value in children.items():
        SubElement(parent, tag).text = str(value)


def insert_in_note(note: Element, tag: str) -> Element:
    """Give a note a new child, and return it."""
    earlier = _NOTE_CHILDREN[: _NOTE_CHILDREN.index(tag) + 1]
    note.insert(sum(child.tag in earlier for child in note), child := Element(tag))
    return child
