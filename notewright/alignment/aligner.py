"""Runs the steps of an alignment, from a score and a recording's evidence to notes, beats and their fit."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.alignment.evidence import Evidence
from notewright.alignment.fit import Misfit, beats_chance, is_same_piece, misfits
from notewright.alignment.note_times import place_notes
from notewright.alignment.passages import TimedPassage, joined_passages, timed_passages
from notewright.alignment.route import find_route
from notewright.sheets.counting import counted_from
from notewright.types import Beats, Note, Notes

# At a jump, a beat that comes within this share of a beat of the next passage's first is that beat.
_SAME_BEAT = 0.5
# A score's first beat may fall this far before the recording, and is then put at its start.
_EARLY_BEAT_S = 0.1
# A beat lasts at least this long, or else half the median of so many beats to each side.
_SHORTEST_BEAT_S, _BEATS_AROUND = 0.21, 4


@dataclass(frozen=True, eq=False)
class Alignment:
    """A score as it was played in a recording."""

    notes: Notes
    """At the played times and pitches. Those of a repeat are there twice, and those left out not at all."""
    beats: Beats
    fit: float
    """The share of the notes that are found in the audio, from 0 to 1."""
    semitones: int
    """How far above the score it was played."""
    misfits: list[Misfit]
    """The stretches of the recording that the score does not fit, as (onset_s, offset_s, kind)."""
    score_spans_s: list[tuple[float, float]] = field(repr=False)
    """The first and last onset of each passage, in the score's own time and in the order of playing."""


def align_to_evidence(
    score: Notes, beats: Beats, evidence: Evidence, force: bool = False
) -> Alignment | None:
    """Align a score's notes and beats. None if it is of another piece, or with `force` if nothing matches."""
    transcribed = evidence.transcribed
    if not len(score) or not len(transcribed):
        return None
    route = find_route(score, evidence)

    def placed(passages: list[TimedPassage]) -> tuple[list[TimedPassage], list[tuple[Note, bool]]]:
        joined = joined_passages(passages, score, beats.downbeats_s, evidence)
        expected = (note for each in joined for note in _expected(score, each, route.semitones, evidence))
        pairs = place_notes(Notes(expected), evidence)
        return joined, sorted(pairs, key=lambda pair: (pair[0].onset_s, pair[0].pitch_midi))

    timed = timed_passages(score, route, evidence)
    passages, pairs = placed(timed)
    if not force and len(trusted := _trusted(passages, pairs)) < len(passages):
        passages, pairs = placed([replace(each, start_s=-np.inf, end_s=np.inf) for each in trusted])
    notes, found = Notes(note for note, _ in pairs), np.array([is_found for _, is_found in pairs], bool)
    if not len(notes) or not (force or is_same_piece(int(found.sum()), score, transcribed)):
        return None
    return Alignment(
        notes,
        _played_beats(beats, passages, float(min(notes.offset_s.max(), evidence.time_s[-1]))),
        float(found.mean()),
        route.semitones,
        misfits(notes, found, [each.ends(each.time_s) for each in passages], transcribed),
        [each.ends(each.score_s) for each in passages],
    )


def _expected(score: Notes, passage: TimedPassage, semitones: int, evidence: Evidence) -> list[Note]:
    """Return a passage's notes at the times of their chords, but for any beyond the recording's end."""
    held = np.flatnonzero(passage.holds(score.onset_s))
    end_s = float(evidence.time_s[-1])
    onsets_s, offsets_s = (passage.played_at(each[held]).tolist() for each in (score.onset_s, score.offset_s))
    return [
        replace(note, onset_s=onset_s, offset_s=min(offset_s, end_s), pitch_midi=note.pitch_midi + semitones)
        for note, onset_s, offset_s in zip(
            map(score.__getitem__, held.tolist()), onsets_s, offsets_s, strict=True
        )
        if onset_s < end_s
    ]


def _trusted(passages: list[TimedPassage], pairs: list[tuple[Note, bool]]) -> list[TimedPassage]:
    """Return the passages that fit better than chance. The others lie on talk or on other music."""
    starts_s = [passage.ends(passage.time_s)[0] for passage in passages[1:]]
    cuts = np.searchsorted([note.onset_s for note, _ in pairs], starts_s)
    found = np.split(np.array([is_found for _, is_found in pairs], bool), cuts)
    return list(compress(passages, map(beats_chance, found)))


def _played_beats(beats: Beats, passages: list[TimedPassage], end_s: float) -> Beats:
    time_s, place = np.zeros(0), np.zeros(0, np.int64)
    for passage in passages:
        held = passage.holds(beats.time_s)
        played_s = passage.played_at(beats.time_s[held])
        if len(played_s):
            beat_s = np.median(np.diff(played_s)) if len(played_s) > 1 else 0.0
            earlier = time_s < played_s[0] - _SAME_BEAT * beat_s
            time_s, place = np.append(time_s[earlier], played_s), np.append(place[earlier], beats.place[held])
    inside = (time_s > -_EARLY_BEAT_S) & (time_s < end_s)
    time_s, place = time_s[inside].clip(min=0), place[inside]
    if len(passages) > 1 and np.count_nonzero(place == 1) > 1:
        # A jump within a bar leaves a bar of another length, whose beats must still count on.
        first = int(np.argmax(place == 1))
        place[first:] = counted_from(place == 1)[first:]
    return replace(beats, time_s=_spaced(time_s), place=place)


def _spaced(time_s: np.ndarray) -> np.ndarray:
    """Move apart beats that were hurried over, which a table of beats would refuse as double taps."""
    if len(time_s) < 3:
        return time_s
    around_s = sliding_window_view(np.pad(np.diff(time_s), _BEATS_AROUND, "edge"), 2 * _BEATS_AROUND + 1)
    least_s = np.cumsum([0, *(np.median(around_s, axis=1) / 2).clip(_SHORTEST_BEAT_S / 4, _SHORTEST_BEAT_S)])
    return np.maximum.accumulate(time_s - least_s) + least_s
