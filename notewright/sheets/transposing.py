"""Transposes: a whole result into another key, and a staff to the pitch at which its player reads."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from notewright.errors import NotewrightError
from notewright.parts import DRUMS
from notewright.sheets.instruments import Instrument
from notewright.sheets.keys import root_name, transposed_key, with_root
from notewright.sheets.sheet import Bar, Sheet
from notewright.types import Chord, Notes, Score, Transcription

# On the line of fifths, where C is 0: the roots from G flat to A sharp, and the notes from F flat to B sharp.
_ROOTS, _NAMES = range(-6, 11), range(-8, 13)
_MOST_SHARPS = 6


def transposed(result: Transcription, semitones: int) -> Transcription:
    """Move all that has a pitch. Drums stay, and so do the activations, which describe the recording."""
    if not semitones:
        return result
    notes = Notes(
        note
        if note.part == DRUMS
        else replace(note, pitch_midi=round(note.pitch_midi + semitones, 6), string=None, fret=None)
        for note in result.notes
    )
    if len(notes) and not 0 < notes.pitch_midi.min() <= notes.pitch_midi.max() <= 127:
        raise NotewrightError(f"transposed by {semitones} semitones, some notes would leave MIDI's range")
    f0 = result.f0 and replace(result.f0, frequency_hz=result.f0.frequency_hz * 2 ** (semitones / 12))
    score = result.score and _transposed_score(result.score, semitones)
    chords = result.chords and _transposed_chords(result.chords, semitones)
    keys = result.keys and tuple(
        transposed_key(key, semitones) if semitones % 12 else key for key in result.keys
    )
    return replace(result, notes=notes, f0=f0, score=score, chords=chords, keys=keys)


def as_written(sheet: Sheet, staff: int) -> Sheet:
    """Return one staff as a sheet of its own, at the pitch at which its instrument is written."""
    bars, player = sheet.staves[staff], sheet.players.get(sheet.parts[staff])
    if player is None or not player.written_semitones:
        return replace(sheet, staves=[bars])
    up, lines = player.written_semitones, [bar.line for bar in bars]
    names = {
        (start, pitch + up): _within(name + _fifths(player, bars[bisect_right(lines, start) - 1]), _NAMES)
        for (start, pitch), name in sheet.names.items()
    }
    written = [
        replace(
            bar,
            sharps=bar.sharps + _fifths(player, bar),
            voices=[
                [each._replace(pitches=tuple(pitch + up for pitch in each.pitches)) for each in voice]
                for voice in bar.voices
            ],
        )
        for bar in bars
    ]
    return replace(sheet, staves=[written], names=names)


def written_chords(sheet: Sheet, chords: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return the chord symbols in the written key of the first staff, above which they stand."""
    bars, player = sheet.staves[0], sheet.players.get(sheet.parts[0])
    if player is None:
        return list(chords)
    lines = [bar.line for bar in bars]
    return [(at, _moved(label, _fifths(player, bars[bisect_right(lines, at) - 1]))) for at, label in chords]


def _fifths(player: Instrument, bar: Bar) -> int:
    """Return the sharps that a player's bar gains. A key of too many is respelt, as C sharp is as D flat."""
    return _within(bar.sharps + player.written_fifths, range(-_MOST_SHARPS, _MOST_SHARPS + 1)) - bar.sharps


def _transposed_score(score: Score, semitones: int) -> Score:
    events = (
        event if event.pitch_midi is None else replace(event, pitch_midi=event.pitch_midi + semitones)
        for event in score.events
    )
    return replace(score, events=tuple(events))


def _transposed_chords(chords: Sequence[Chord], semitones: int) -> tuple[Chord, ...]:
    """Move all the roots by one interval, the one that leaves them with the fewest sharps or flats."""
    roots = [root for chord in chords if (root := root_name(chord.label)) is not None]
    fifths = 7 * semitones
    fifths -= 12 * round((fmean(roots or [0]) + fifths - 1) / 12)
    return tuple(replace(chord, label=_moved(chord.label, fifths)) for chord in chords)


def _moved(label: str, fifths: int) -> str:
    """Move a label in Harte's syntax along the line of fifths. Its bass counts from the root, and follows."""
    if not fifths or (root := root_name(label)) is None:
        return label
    return with_root(label, _within(root + fifths, _ROOTS))


def _within(place: int, allowed: range) -> int:
    """Respell a place on the line of fifths until it is allowed."""
    while place not in allowed:
        place += 12 if place < allowed[0] else -12
    return place
