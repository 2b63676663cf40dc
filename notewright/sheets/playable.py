"""Keeps those of a model's notes that one instrument can have played."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from notewright.sheets.instruments import Instrument
from notewright.types import Note, Notes

# Notes that start this close together were struck at once.
_TOGETHER_S = 0.05
# The semitones from a note to its first overtones, which a model may take for notes.
_OVERTONES = 12, 19, 24, 28
# An instrument with no more notes at a time than this mostly plays one.
_MOSTLY_A_LINE = 4
# A note that starts under a longer one is a ghost if that one outlasts it by this.
_OUTLASTS_S = 0.1


def playable(notes: Notes, instrument: Instrument) -> Notes:
    """Drop the notes outside the instrument's range, and the weakest where it would play too many at once.

    An earlier note is ended where a later one needs its place, as when a room lets it ring on.
    """
    kept = [note for note in notes if instrument.lowest <= round(note.pitch_midi) <= instrument.highest]
    if instrument.polyphony is None:
        return Notes(kept)
    if instrument.polyphony <= _MOSTLY_A_LINE:
        kept = _without_overtones(kept)
    sounding: list[int] = []
    played: list[Note] = []
    for chord in _chords(kept):
        chord = sorted(chord, key=_strength, reverse=True)[: instrument.polyphony]
        onset_s = min(note.onset_s for note in chord)
        sounding = [index for index in sounding if played[index].offset_s > onset_s]
        if instrument.polyphony == 1 and sounding and _is_ghost(chord[0], played[sounding[0]]):
            continue
        sounding.sort(key=lambda index: played[index].offset_s)
        while len(sounding) + len(chord) > instrument.polyphony:
            index = sounding.pop(0)
            played[index] = ended_at(played[index], onset_s)
        sounding += range(len(played), len(played) + len(chord))
        played += chord
    return Notes(played)


def ended_at(note: Note, offset_s: float) -> Note:
    """Shorten a note, and drop the bends that then lie after its end."""
    if offset_s >= note.offset_s:
        return note
    share = (offset_s - note.onset_s) / (note.offset_s - note.onset_s)
    bends = note.bends_semitones[: int(np.ceil(share * len(note.bends_semitones)))]
    return replace(note, offset_s=offset_s, bends_semitones=bends)


def _strength(note: Note) -> float:
    return note.velocity**2 * (note.offset_s - note.onset_s)


def _is_ghost(note: Note, held: Note) -> bool:
    return held.offset_s > note.offset_s + _OUTLASTS_S and held.velocity > note.velocity


def _chords(notes: list[Note]) -> list[list[Note]]:
    chords: list[list[Note]] = []
    for note in notes:
        if not chords or note.onset_s - chords[-1][0].onset_s > _TOGETHER_S:
            chords.append([])
        chords[-1].append(note)
    return chords


def _without_overtones(notes: list[Note]) -> list[Note]:
    """Drop each note that is an overtone of a louder one, and sounds only with it."""
    onsets_s, ghosts = [note.onset_s for note in notes], set()
    for low in notes:
        first, last = (bisect_right(onsets_s, at) for at in (low.onset_s - _TOGETHER_S, low.offset_s))
        for index, high in enumerate(notes[first:last], first):
            is_overtone = round(high.pitch_midi) - round(low.pitch_midi) in _OVERTONES
            if is_overtone and high.velocity < low.velocity and high.offset_s < low.offset_s + _TOGETHER_S:
                ghosts.add(index)
    return [note for index, note in enumerate(notes) if index not in ghosts]
