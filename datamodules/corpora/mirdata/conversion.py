"""Converts mirdata's annotations to labels, by the units that each annotation states."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats.f0_tables import check_pitches, multipitch_of, pitch_track
from notewright.formats.note_tables import notes_from_rows
from notewright.sheets.counting import counted_from
from notewright.types import Beats, Chord, MultiPitch, Notes, PitchTrack, hz_to_midi, midi_to_hz

_SECONDS = {"s": 1.0, "ms": 0.001}
# A frame counts as voiced from this likelihood up.
_VOICED = 0.5


def to_notes(path: Path, *annotations: Any) -> Notes:
    """Join `NoteData` values, each of which is None where there are no notes. `path` is for errors."""
    present = [each for each in annotations if each is not None]
    has_velocities = bool(present) and all(each.confidence_unit == "velocity" for each in present)
    rows = [
        np.column_stack(
            [
                _seconds(path, each.intervals, each.interval_unit),
                each.pitches
                if each.pitch_unit == "midi"
                else hz_to_midi(_hz(path, each.pitches, each.pitch_unit)),
                *([each.confidence] if has_velocities else []),
            ]
        )
        for each in present
    ]
    return notes_from_rows(path, np.concatenate(rows or [np.zeros((0, 3))]))


def to_f0(path: Path, annotation: Any) -> PitchTrack:
    """Convert `F0Data`. A frame that is not voiced gets 0 Hz, whatever its pitch."""
    frequency_hz = _hz(path, annotation.frequencies, annotation.frequency_unit)
    time_s = _seconds(path, annotation.times, annotation.time_unit)
    return pitch_track(path, time_s, frequency_hz * (annotation.voicing >= _VOICED))


def to_multipitch(path: Path, annotation: Any) -> MultiPitch:
    """Convert `MultiF0Data`."""
    counts = [len(pitches) for pitches in annotation.frequency_list]
    time_s = np.repeat(_seconds(path, annotation.times, annotation.time_unit), counts)
    pitches = np.array([pitch for pitches in annotation.frequency_list for pitch in pitches])
    frequency_hz = _hz(path, pitches, annotation.frequency_unit)
    check_pitches(path, time_s, frequency_hz)
    return multipitch_of(time_s, frequency_hz)


def to_beats(path: Path, annotation: Any) -> Beats:
    """Convert `BeatData`. Positions that count through the whole piece say nothing of bars."""
    time_s, firsts = np.unique(_seconds(path, annotation.times, annotation.time_unit), return_index=True)
    time_s, firsts = time_s[np.isfinite(time_s)], firsts[np.isfinite(time_s)]
    if annotation.positions is None or annotation.position_unit == "global_index":
        return Beats(time_s, np.zeros(len(time_s), np.int64))
    positions = np.asarray(annotation.positions)[firsts]
    if annotation.position_unit == "bar_index":
        return Beats(time_s, positions.astype(np.int64))
    return Beats(time_s, counted_from(positions % 1 == 0))


def to_chords(path: Path, annotation: Any) -> tuple[Chord, ...]:
    """Convert `ChordData`. It keeps no units, but every loader with audio gives Harte's in seconds."""
    chords: list[Chord] = []
    for (onset_s, offset_s), label in sorted(
        zip(annotation.intervals.tolist(), annotation.labels, strict=True)
    ):
        # Published chords may overlap a little, through rounding.
        onset_s = max(onset_s, chords[-1].offset_s if chords else 0.0)
        if offset_s > onset_s:
            chords.append(Chord(onset_s, offset_s, label))
    return tuple(chords)


CONVERTERS: dict[str, Callable[[Path, Any], Any]] = {
    "notes": to_notes,
    "f0": to_f0,
    "multipitch": to_multipitch,
    "beats": to_beats,
    "chords": to_chords,
}
"""The conversion for each field of `Labels`."""


def _seconds(path: Path, times: np.ndarray, unit: str) -> np.ndarray:
    if unit not in _SECONDS:
        raise NotewrightError(f"{path}: its times are in {unit}, which cannot be placed in the audio")
    return times * _SECONDS[unit]


def _hz(path: Path, pitches: np.ndarray, unit: str) -> np.ndarray:
    if unit == "hz" or not len(pitches):
        return pitches
    if unit == "midi":
        return midi_to_hz(pitches) * (pitches > 0)
    if unit == "note_name":
        from mirdata.annotations import convert_pitch_units  # A loader has imported mirdata by now.

        return convert_pitch_units(pitches, unit, "hz")
    raise NotewrightError(f"{path}: its pitches are in the unit {unit!r}, which has no octave")
