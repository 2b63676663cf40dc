"""Fits a result to its player: the notes that an instrument can have played, a key, and strings for a tab."""

from dataclasses import replace

import numpy as np

from notewright.errors import remark
from notewright.parts import VOICE, by_part, pitched
from notewright.sheets.fingering import playable_chords
from notewright.sheets.fretboard import pitch_name
from notewright.sheets.instruments import Instrument, instrument_named
from notewright.sheets.options import SheetOptions
from notewright.sheets.playable import playable
from notewright.sheets.players import fingered, fretboards_of, part_for, part_played, players_of
from notewright.sheets.transposing import transposed
from notewright.types import Note, Notes, Transcription

# If more than this share of the notes lie outside an instrument's range, it did not play them.
_MOST_STRAYS = 0.25


def as_played(result: Transcription, options: SheetOptions) -> Transcription:
    """Leave out those of a model's notes that the instrument cannot have played, and say how many.

    A model that follows one line has no such notes to lose. Of a band, only the instrument's own part does.
    """
    if (
        result.f0 is not None
        or result.score is not None
        or not (players := players_of(result.notes, options))
    ):
        return result
    named = None if options.instrument is None else part_for(instrument_named(options.instrument))
    notes: list[Note] = []
    for part, own in by_part(result.notes).items():
        if part in players and part in ("", named) and part != VOICE:
            own = _played_by(own, players[part], options.tab)
        notes += own
    return replace(result, notes=Notes(notes))


def arranged(result: Transcription, options: SheetOptions) -> Transcription:
    """Transpose a result, finger it for a tab, and say what its players cannot play. No note is left out."""
    result = transposed(result, options.transpose)
    players = players_of(result.notes, options)
    parts = by_part(pitched(result.notes)) if options.instrument is not None or options.tab else {}
    if options.instrument is not None and len(parts) > 1:
        named = instrument_named(options.instrument)
        if (own := part_for(named)) not in parts:
            instead = f"plays the part `{VOICE}`" if part_played(named, parts) else "has nothing to play"
            remark(f"there is no part `{own}`, so the {named.name} {instead}")
    for part, player in players.items():
        if outside := _outside(parts.get(part, Notes()), player).sum():
            where = f"outside the range of the {player.name} ({_range(player)})"
            remark(f"{_counted(outside, part)} {where}; transpose, or check the instrument")
    if not options.tab:
        return result
    boards = fretboards_of(players)
    if parts and not boards:
        remark("there is no part `guitar` or `bass`, so there is no tab")
    notes = fingered(result.notes, boards)
    for part in boards:
        if lost := ((notes.part == part) & (notes.string == 0)).sum():
            remark(f"{_counted(lost, part)} beyond one hand's reach, and not in the tab")
    return replace(result, notes=notes)


def _played_by(notes: Notes, player: Instrument, is_for_tab: bool) -> Notes:
    outside = _outside(notes, player)
    if outside.mean() > _MOST_STRAYS:  # `arranged` says so, unless a transposition brings them into range.
        return playable(notes, replace(player, lowest=0, highest=127))
    kept = playable(notes, player)
    if is_for_tab and player.fretboard:
        reached = playable_chords(kept, player.fretboard)
        kept = Notes(kept[index] for chord in reached for index in chord.tolist())
    if lost := len(notes) - len(kept):
        strays = f", {outside.sum()} of them outside {_range(player)}" * bool(outside.any())
        is_low = player.fretboard and (notes.pitch_midi[outside] < player.lowest).any()
        advice = "; if it is tuned lower, name its strings" * bool(is_low)
        advice += "; that is too many for a solo on it" * (lost > _MOST_STRAYS * len(notes))
        remark(f"left out {lost} of {len(notes)} notes as not played by the {player.name}{strays}{advice}")
    return kept


def _outside(notes: Notes, player: Instrument) -> np.ndarray:
    keys = np.rint(notes.pitch_midi)
    return (keys < player.lowest) | (keys > player.highest)


def _range(player: Instrument) -> str:
    return f"{pitch_name(player.lowest)} to {pitch_name(player.highest)}"


def _counted(count: int, part: str) -> str:
    of_part = f" of the part `{part}`" if part else ""
    return f"1 note{of_part} is" if count == 1 else f"{count} notes{of_part} are"
