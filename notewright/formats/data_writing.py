"""Writes results for other programs to read: CSV, MIREX text, JAMS and NumPy archives."""

import csv
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from notewright.dsp.tuning.curve import TuningCurve
from notewright.files import atomic_path
from notewright.models.nmp.decoding.multipitch import pick_multipitch
from notewright.parts import pitched
from notewright.types import Activations, Notes, PitchTrack, Transcription, midi_to_hz

_COLUMN_FORMATS = {
    "onset": "%.6f",
    "offset": "%.6f",
    "pitch": "%.6g",
    "velocity": "%d",
    "time": "%.6f",
    "frequency": "%.7g",
    "confidence": "%.4f",
}
# Multipitch rows are made this many frames at a time, to bound the memory.
_FRAMES_PER_PIECE = 8192
_JAMS_VERSION = "0.3.4"


def write_notes_csv(path: Path, notes: Notes, with_strings: bool = False) -> None:
    """Write a row for each note, with its part if any has one. A note without a string has empty cells."""
    # A score's first sixteenth may begin before the audio does, and a label cannot.
    columns = (np.maximum(notes.onset_s, 0), notes.offset_s, notes.pitch_midi, notes.velocity)
    names = "onset", "offset", "pitch", "velocity"
    if not any(notes.part) and not with_strings:
        _write_table(path, names, [columns])
        return
    cells: dict[str, Iterable[object]] = {
        name: np.char.mod(_COLUMN_FORMATS[name], values) for name, values in zip(names, columns, strict=True)
    }
    if any(notes.part):  # A spreadsheet would run a name that starts like a formula.
        cells["part"] = ("'" * part.startswith(tuple("=+-@'")) + part for part in notes.part)
    if with_strings:
        cells |= {"string": (note.string for note in notes), "fret": (note.fret for note in notes)}
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([cells.keys(), *zip(*cells.values(), strict=True)])


def write_f0_csv(path: Path, track: PitchTrack) -> None:
    columns = [track.time_s, track.frequency_hz] + ([] if track.confidence is None else [track.confidence])
    _write_table(path, ("time", "frequency", "confidence")[: len(columns)], [columns])


def write_notes_mirex(path: Path, notes: Notes) -> None:
    columns = (notes.onset_s, notes.offset_s, midi_to_hz(notes.sounding_midi))
    _write_mirex(path, ("onset", "offset", "frequency"), columns)


def write_f0_mirex(path: Path, track: PitchTrack) -> None:
    _write_mirex(path, ("time", "frequency"), (track.time_s, track.frequency_hz))


def write_multipitch_csv(path: Path, activations: Activations) -> None:
    """Write one row for each sounding pitch and frame."""
    pieces = (
        pick_multipitch(
            {name: values[start : start + _FRAMES_PER_PIECE] for name, values in activations.items()}
        )
        for start in range(0, len(activations["time_s"]), _FRAMES_PER_PIECE)
    )
    columns = ((piece.time_s, piece.frequency_hz, piece.confidence) for piece in pieces)
    _write_table(path, ("time", "frequency", "confidence"), columns)


def write_activations(path: Path, activations: Activations) -> None:
    """Write an archive as np.savez does, which before NumPy 2.2 cannot be told to refuse pickles."""
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, values in activations.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def write_jams(path: Path, transcription: Transcription, title: str, duration_s: float) -> None:
    """Write the notes' keys, and any f0 and chords. JAMS has no place for parts, so drums are left out.

    Notes with a tuning state it, and are also given in sounding Hz.
    """
    notes = pitched(transcription.notes)
    annotations = [_annotation("note_midi", _note_observations(notes, notes.pitch_midi))]
    if transcription.f0 is not None:
        annotations.append(_annotation("pitch_contour", _contour(transcription.f0)))
    if notes.has_tuning:
        annotations.append(_annotation("note_hz", _note_observations(notes, midi_to_hz(notes.sounding_midi))))
        curve = TuningCurve.of(notes)
        annotations[0]["sandbox"] = {
            "tuning": {"time": curve.time_s.round(6).tolist(), "tuning_hz": curve.tuning_hz.tolist()}
        }
    if transcription.chords is not None:
        chords = [
            {
                "time": each.onset_s,
                "duration": each.offset_s - each.onset_s,
                "value": each.label,
                "confidence": None,
            }
            for each in transcription.chords
        ]
        annotations.append(_annotation("chord", chords))
    metadata = {"title": title, "duration": duration_s, "jams_version": _JAMS_VERSION}
    with atomic_path(path) as partial, partial.open("w", encoding="ascii") as file:
        json.dump({"file_metadata": metadata, "annotations": annotations, "sandbox": {}}, file)


def _write_mirex(path: Path, names: tuple[str, ...], columns: Any) -> None:
    # mir_eval skips the heading as a remark. Without one, a bass line in Hz would read back as MIDI numbers.
    _write_table(path, names, [columns], separator="\t", before_heading="# ")


def _write_table(
    path: Path, names: tuple[str, ...], pieces: Iterable[Any], separator: str = ",", before_heading: str = ""
) -> None:
    """Write a heading and rows. Each of `pieces` is a sequence of columns."""
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.write(before_heading + separator.join(names) + "\n")
        for columns in pieces:
            np.savetxt(file, np.column_stack(columns), [_COLUMN_FORMATS[name] for name in names], separator)


def _annotation(namespace: str, data: Any) -> dict[str, Any]:
    metadata = {"annotation_tools": "Notewright", "data_source": "automatic transcription"}
    return {"namespace": namespace, "annotation_metadata": metadata, "data": data, "sandbox": {}}


def _note_observations(notes: Notes, values: np.ndarray) -> list[dict[str, Any]]:
    rows = np.column_stack([notes.onset_s, notes.offset_s - notes.onset_s, values]).tolist()
    return [
        {"time": at, "duration": length, "value": value, "confidence": None} for at, length, value in rows
    ]


def _contour(track: PitchTrack) -> dict[str, list[Any]]:
    """Return an f0 track by column, as JAMS stores dense annotations."""
    count = len(track.time_s)
    return {
        "time": track.time_s.tolist(),
        "duration": [0.0] * count,
        "value": [{"index": 0, "frequency": hz, "voiced": hz > 0} for hz in track.frequency_hz.tolist()],
        "confidence": [None] * count if track.confidence is None else track.confidence.tolist(),
    }
