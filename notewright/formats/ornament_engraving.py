"""Engraves a chord's trill, mordent and grace notes, through music21."""

from collections.abc import Callable
from typing import NamedTuple

from music21 import expressions, note, pitch

from notewright.sheets.spelling import neighbour_name
from notewright.sheets.values import Symbol

Speller = Callable[[int, int], pitch.Pitch]
"""Gives a MIDI number and a name their pitch, whose accidental is shown if the bar so far needs it."""


class Signs(NamedTuple):
    """The notes that stand before a chord, and the signs above it."""

    graces: list[note.Note]
    above: list[expressions.Ornament]


def grace_notes(symbol: Symbol, names: list[int], spell: Speller) -> list[note.Note]:
    """Return a chord's grace notes: one with a slash, or several beamed sixteenths."""
    pitches = [
        spell(symbol.pitches[head] + interval, neighbour_name(names[head], interval))
        for head, ornament in symbol.ornaments
        for interval in ornament.graces
    ]
    is_alone = len(pitches) == 1
    graces = [note.Note(each, type="eighth" if is_alone else "16th").getGrace() for each in pitches]
    for index, grace in enumerate(graces):
        grace.duration.slash = is_alone  # type: ignore[attr-defined]
        if not is_alone:
            grace.beams.fill(2, "start" if not index else "stop" if grace is graces[-1] else "continue")
    return graces


def signs_above(symbol: Symbol, names: list[int], spell: Speller) -> list[expressions.Ornament]:
    """Return a chord's trills and mordents, each with an accidental if its other note needs one."""
    signs: list[expressions.Ornament] = []
    for head, ornament in symbol.ornaments:
        if not ornament.sign:
            continue
        other = spell(
            symbol.pitches[head] + ornament.neighbour, neighbour_name(names[head], ornament.neighbour)
        )
        accidental = other.accidental if other.accidental and other.accidental.displayStatus else None
        if ornament.sign == "trill":
            signs.append(expressions.Trill(accidental=accidental))
        else:
            kind = expressions.InvertedMordent if ornament.neighbour > 0 else expressions.Mordent
            signs.append(kind(accidental=accidental))
        # music21 writes the accidental only of a sign whose other note it has worked out.
        signs[-1].resolveOrnamentalPitches(note.Note(spell(symbol.pitches[head], names[head])))
    return signs
