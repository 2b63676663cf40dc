"""Gives the parts of some notes the instruments that the user named, and fingers those that get a tab."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from notewright.errors import NotewrightError
from notewright.parts import BASS, GUITAR, OTHER, PROGRAMS, VOICE, by_part, in_order, part_of_program, pitched
from notewright.sheets.fingering import strings_of
from notewright.sheets.fretboard import Fretboard, fretboard_of, suits_a_bass
from notewright.sheets.instruments import Instrument, instrument_named
from notewright.sheets.options import SheetOptions
from notewright.types import Note, Notes

# A tab for which no instrument is named is a bass's if the median pitch is below this, which is B2.
_HIGHEST_BASS_MEDIAN = 47


def players_of(notes: Notes, options: SheetOptions) -> dict[str, Instrument]:
    """Return the instrument of each part that has one. Notes without parts are the part "".

    Among several parts, the named instrument plays the one of its family. A tab needs no name: it is for the
    parts `guitar` and `bass`, or for whichever of the two suits a lone part.
    """
    notes = pitched(notes)
    parts, players = in_order(notes.part) or [""], {}
    if options.tab:
        players = {part: _of_a_band(part) for part in parts if part in (GUITAR, BASS)}
        if len(parts) == 1 and not players:
            is_low = bool(len(notes) and np.median(notes.pitch_midi) < _HIGHEST_BASS_MEDIAN)
            players = {parts[0]: instrument_named(BASS if suits_a_bass(options.strings, is_low) else GUITAR)}
    own = next(iter(players), None)
    if options.instrument is not None:
        named = instrument_named(options.instrument)
        if (part := part_played(named, parts)) is not None:
            players[part] = named
            own = part if named.fretboard else next((each for each in players if each != part), None)
    if own is not None and (board := players[own].fretboard) and options.restrings:
        board = fretboard_of(options.strings or "standard", options.capo, board.is_bass)
        highest = max(board.highest, players[own].highest)
        players[own] = replace(players[own], fretboard=board, lowest=board.lowest, highest=highest)
        if len(board.tuning) > 6:
            players[own] = replace(players[own], polyphony=len(board.tuning))
    return players


def lead_part(parts: Sequence[str], options: SheetOptions) -> str:
    """Return the named instrument's part, or else the top one."""
    own = options.instrument and part_played(instrument_named(options.instrument), parts)
    return own or parts[0]


def part_played(instrument: Instrument, parts: Collection[str]) -> str | None:
    """Return which of these parts an instrument plays: the only one, or its family's.

    A wind or string instrument that has no part of its own takes the singer's.
    """
    own = part_for(instrument)
    choices = [*parts] if len(parts) == 1 else [own, VOICE] if own == OTHER else [own]
    return next((part for part in choices if part in parts), None)


def _of_a_band(part: str) -> Instrument:
    """Return a band's guitar or bass, which keeps its part's name and sound."""
    name = part.capitalize()
    return replace(instrument_named(part), name=name, abbreviation=name, program=PROGRAMS[part])


def part_for(instrument: Instrument) -> str:
    """Return the part of a band to whose family an instrument belongs."""
    if instrument.family == "voice":
        return VOICE
    if instrument.name == "Double Bass":
        return BASS
    return part_of_program(instrument.program)


def fretboards_of(players: Mapping[str, Instrument]) -> dict[str, Fretboard]:
    """Return the strings of each part that can have a tab. Raises if there is none."""
    boards = {part: player.fretboard for part, player in players.items() if player.fretboard}
    if not boards and len(players) == 1 and "" in players:
        raise NotewrightError(f"a tab is for a guitar or a bass, not for the instrument {players[''].name}")
    return boards


def fingered(notes: Notes, boards: Mapping[str, Fretboard]) -> Notes:
    """Give a string and a fret to each note of these parts that a hand can reach.

    The notes' own strings are kept, as after a correction, unless most were chosen for another tuning or key.
    """
    result: list[Note] = []
    for part, own in by_part(notes).items():
        if (board := boards.get(part)) is None:
            result += (replace(note, string=None, fret=None) for note in own)
            continue
        places = [board.places(round(note.pitch_midi)) for note in own]
        stated = [(note, place) for note, place in zip(own, places, strict=True) if note.fret is not None]
        if 2 * sum(place.get(note.string or 0) == note.fret for note, place in stated) < len(stated):
            own = Notes(replace(note, string=None) for note in own)
        result += (
            replace(note, string=string or None, fret=place.get(string))
            for note, place, string in zip(own, places, strings_of(own, board).tolist(), strict=True)
        )
    return Notes(result)
