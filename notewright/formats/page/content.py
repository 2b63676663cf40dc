"""Turns a result and its reference into the plain values that the page's script reads.

Every note and beat is included at the precision of a CSV file, even past the end of what the page shows,
because the page saves them again. `scripts/notes.js` describes the rows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from notewright.formats.chord_symbols import symbol_text
from notewright.formats.chord_tables import chord_table
from notewright.formats.key_tables import KEYS_ENDING
from notewright.formats.midi_writing import PLAIN_PROGRAM
from notewright.formats.programs import program_of_part, programs_by_part
from notewright.formats.tuning_tables import TUNING_ENDING, tuning_table
from notewright.parts import DRUMS, KIT, PARTS, in_order, pitched
from notewright.sheets.bars import COMMON_TIME, beat_quarters, beats_of, beats_per_bar
from notewright.types import (
    NO_BEATS,
    Beats,
    Labels,
    Meter,
    Note,
    Notes,
    PitchTrack,
    Transcription,
    hz_to_midi,
)

# An f0 is only drawn and played, so it is kept at this step, and to a cent.
_F0_STEP_S, _F0_DECIMALS = 0.02, 2
# A hundredth of a cent is finer than a MIDI file's bends.
_BEND_DECIMALS = 4
_F0_SCORE_NAMES = {
    "overall_accuracy": "f0 overall accuracy",
    "raw_pitch_accuracy": "raw pitch",
    "voicing_recall": "voicing recall",
    "voicing_false_alarm": "false alarm",
}


def with_beats(result: Transcription, meter: Meter | None, duration_s: float) -> Transcription:
    """Give a result that has no beats those of its meter, if there is one."""
    if result.beats is not None or meter is None:
        return result
    return replace(result, beats=beats_of(meter, duration_s))


def of_result(
    result: Transcription,
    meter: Meter | None,
    program: int | Mapping[str, int] | None,
    shown_s: float,
    key_table: str = "",
) -> dict[str, Any]:
    """Return the notes, beats, parts and chords, and the files that the page saves as they are."""
    beats, chords = result.beats or NO_BEATS, result.chords or ()
    signature = meter.time_signature if meter else beats.signature or COMMON_TIME
    other_files = (
        (TUNING_ENDING, "the tuning", tuning_table(result.notes)),
        (KEYS_ENDING, "the key", key_table),
        (".chords.csv", "the chords", chord_table(chords) if chords else ""),
    )
    return {
        "notes": _note_rows(result.notes),
        "f0": _note_rows(Notes(_voiced_stretches(result.f0, shown_s))),
        "beats": _beat_rows(beats),
        "metre": {
            "count": beats_per_bar(signature),
            "quarters": beat_quarters(signature),
            "isStated": beats.signature is not None,
        },
        "parts": [
            {
                "name": name,
                "isStandard": name in PARTS,
                "program": _program(name, any(result.notes.part), programs_by_part(result.notes, program)),
            }
            for name in in_order(result.notes.part) or [""]
        ],
        "kit": KIT,
        "chords": [[chord.onset_s, chord.offset_s, symbol_text(chord.label)] for chord in chords],
        "otherFiles": [
            {"ending": ending, "about": about, "text": text} for ending, about, text in other_files if text
        ],
    }


def of_reference(reference: Labels, result: Transcription, shown_s: float) -> dict[str, Any]:
    """Return the labels, and the scores of the f0. The script scores what can be edited."""
    scores, notes = {}, None
    if reference.f0 is not None and result.f0 is not None:
        from notewright.metrics.melody import melody_scores

        found = melody_scores(reference.f0, result.f0)
        scores = {heading: found[name] for name, heading in _F0_SCORE_NAMES.items()}
    if reference.notes is not None:
        from notewright.metrics.tuning import in_tuning_of

        drums = (note for note in reference.notes if note.part == DRUMS)
        notes = Notes([*in_tuning_of(pitched(reference.notes), pitched(result.notes)), *drums])
    return {
        "notes": None if notes is None else _note_rows(notes),
        "beats": None if reference.beats is None else _beat_rows(reference.beats),
        "f0": _note_rows(Notes(_voiced_stretches(reference.f0, shown_s))),
        "scores": scores,
    }


def tuning_figure(result: Transcription) -> dict[str, str]:
    """Return the caption and the text that state the tuning, or nothing if it is unknown."""
    if result.tuning_hz is None:
        return {}
    tunings_hz = pitched(result.notes).tuning_hz.tolist() or [result.tuning_hz]
    lowest, highest = round(min(tunings_hz)), round(max(tunings_hz))
    return {"tuning": f"A = {lowest} Hz" if lowest == highest else f"A = {lowest} to {highest} Hz"}


def _program(part: str, has_parts: bool, given: Mapping[str, int]) -> int:
    """Return the General MIDI program that `write_midi` gives a part."""
    return given.get(part, program_of_part(part) if has_parts else PLAIN_PROGRAM)


def _note_rows(notes: Notes) -> list[list[Any]]:
    tunings = np.where(notes.part == DRUMS, 0, notes.sounding_midi - notes.pitch_midi).round(4).tolist()
    return [
        [
            *(round(value, 6) for value in (note.onset_s, note.offset_s, note.pitch_midi)),
            note.velocity,
            [round(bend, _BEND_DECIMALS) or 0 for bend in note.bends_semitones],
            tuning,
            note.part,
        ]
        for note, tuning in zip(notes, tunings, strict=True)
    ]


def _beat_rows(beats: Beats) -> list[tuple[float, int]]:
    return [
        (round(float(time_s), 6), int(place)) for time_s, place in zip(beats.time_s, beats.place, strict=True)
    ]


def _voiced_stretches(track: PitchTrack | None, end_s: float) -> Iterator[Note]:
    """Yield each voiced stretch of an f0 as a note that bends, which the script can draw and play."""
    if track is None:
        return
    is_voiced = (track.frequency_hz > 0) & (track.time_s < end_s)
    for start, end in np.flatnonzero(np.diff(is_voiced, prepend=False, append=False)).reshape(-1, 2):
        time_s, pitches = track.time_s[start:end], hz_to_midi(track.frequency_hz[start:end])
        onset_s, offset_s = float(time_s[0]), float(max(time_s[-1], time_s[0] + _F0_STEP_S / 2))
        evenly_s = np.linspace(onset_s, offset_s, 2 + int((offset_s - onset_s) / _F0_STEP_S))
        key = round(np.median(pitches))
        bends = (np.interp(evenly_s, time_s, pitches) - key).round(_F0_DECIMALS)
        yield Note(onset_s, offset_s, key, bends_semitones=tuple(bends.tolist()))
