"""Scores for each part of a band. Drums are scored in five classes, and only by their onsets."""

from dataclasses import replace

import numpy as np
from mir_eval import util

from notewright.metrics.notes import frame_accuracy, note_f1
from notewright.parts import BASS, DRUMS, KIT, VOICE
from notewright.types import Notes

# A hit is right within this time, as is usual in drum transcription.
_HIT_TOLERANCE_S = 0.05
_REST = "accompaniment"


def part_scores(reference: Notes, estimate: Notes) -> dict[str, float]:
    """Score each part that the reference has: F1 of onsets with pitch, and `_frames` F1 of sounding keys.

    `accompaniment` is all that is not voice, bass or drums, whatever its name. Notes without parts give
    no scores.
    """
    if not any(reference.part):
        return {}
    scores = drum_scores(reference, estimate)
    for name in BASS, VOICE, _REST:
        wanted, found = _of(reference, name), _of(estimate, name)
        if len(wanted):
            accuracy = frame_accuracy(_on_keys(wanted), _on_keys(found))
            scores[name] = note_f1(wanted, found, "onset_pitch")
            scores[f"{name}_frames"] = 2 * accuracy / (1 + accuracy)
    return scores


def drum_scores(reference: Notes, estimate: Notes) -> dict[str, float]:
    """Return the F1 of all hits together as `drums`, and that of each class which the reference has."""
    scores, right, hits = {}, 0, 0
    for name, keys in KIT.items():
        wanted, found = (
            n.onset_s[(n.part == DRUMS) & np.isin(n.pitch_midi, keys)] for n in (reference, estimate)
        )
        matches = len(util.match_events(wanted, found, _HIT_TOLERANCE_S))
        right, hits = right + matches, hits + len(wanted) + len(found)
        if len(wanted):
            scores[f"{DRUMS}_{name.replace('-', '_')}"] = 2 * matches / (len(wanted) + len(found))
    return {DRUMS: 2 * right / hits, **scores} if scores else {}


def _of(notes: Notes, name: str) -> Notes:
    return Notes(
        note for note in notes if (note.part if note.part in (VOICE, BASS, DRUMS) else _REST) == name
    )


def _on_keys(notes: Notes) -> Notes:
    return Notes(replace(note, pitch_midi=round(note.pitch_midi)) for note in notes)
