"""Judges how well aligned notes fit a recording, and finds the stretches in which they do not."""

from typing import Literal, NamedTuple

import numpy as np

from notewright.types import Notes

# Of another piece's notes, up to this share are found in the audio by chance. In a passage of n notes the
# share may be higher by the second figure over the root of n.
_CHANCE, _CHANCE_SPREAD = 0.55, 1.2
# A score is of this recording if the notes found are this share of the score's or of the transcription's,
# whichever are fewer, since either may be an excerpt of the other.
_LEAST_EXPLAINED = 0.3
# A run of at least this many notes and seconds does not fit if less than this share of them are found.
_RUN_NOTES, _RUN_S, _BAD_SHARE = 10, 2.0, 0.4
# Sound outside the score is reported from this many transcribed notes, with no longer pause among them.
_FEWEST_STRAY_NOTES, _STRAY_PAUSE_S = 8, 3.0
# Notes that start this near to a passage belong to it.
_EDGE_S = 0.5


class Misfit(NamedTuple):
    """A stretch of the recording that the score does not fit."""

    onset_s: float
    offset_s: float
    kind: Literal["not as written", "not in the score"]


def beats_chance(found: np.ndarray) -> bool:
    """Tell whether more of a passage's notes are found than another piece's would be."""
    return bool(len(found) and found.mean() >= min(_CHANCE + _CHANCE_SPREAD / np.sqrt(len(found)), 0.9))


def is_same_piece(notes_found: int, score: Notes, transcribed: Notes) -> bool:
    return notes_found >= max(_LEAST_EXPLAINED * min(len(score), len(transcribed)), 1)


def misfits(
    notes: Notes, found: np.ndarray, spans_s: list[tuple[float, float]], transcribed: Notes
) -> list[Misfit]:
    """Return, in order of time, where notes are not found and where there is sound outside the passages."""
    return sorted(_not_as_written(notes.onset_s, notes.offset_s, found) + _not_in_score(spans_s, transcribed))


def _not_as_written(onset_s: np.ndarray, offset_s: np.ndarray, found: np.ndarray) -> list[Misfit]:
    starts = np.arange(len(found))
    ends = np.maximum(starts + _RUN_NOTES, np.searchsorted(onset_s, onset_s + _RUN_S))
    starts, ends = starts[ends <= len(found)], ends[ends <= len(found)]
    counts = np.append(0, np.cumsum(found))
    is_bad = counts[ends] - counts[starts] < _BAD_SHARE * (ends - starts)
    covered = np.cumsum(
        np.bincount(starts[is_bad], None, len(found) + 1) - np.bincount(ends[is_bad], None, len(found) + 1)
    )
    runs = np.flatnonzero(np.diff(covered > 0, prepend=False)).reshape(-1, 2)
    missing = [first + np.flatnonzero(~found[first:last]) for first, last in runs]
    return [
        Misfit(float(onset_s[each[0]]), float(offset_s[each].max()), "not as written") for each in missing
    ]


def _not_in_score(spans_s: list[tuple[float, float]], transcribed: Notes) -> list[Misfit]:
    is_stray = np.ones(len(transcribed), bool)
    for start_s, end_s in spans_s:
        is_stray &= (transcribed.onset_s < start_s - _EDGE_S) | (transcribed.onset_s > end_s + _EDGE_S)
    stray = np.flatnonzero(is_stray)
    breaks = (np.diff(transcribed.onset_s[stray]) > _STRAY_PAUSE_S) | (np.diff(stray) > 1)
    return [
        Misfit(float(transcribed.onset_s[run[0]]), float(transcribed.offset_s[run].max()), "not in the score")
        for run in np.split(stray, np.flatnonzero(breaks) + 1)
        if len(run) >= _FEWEST_STRAY_NOTES
    ]
