"""Reads notes and pitch contours from JAMS files."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from notewright.dsp.tuning import check_tuning
from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.formats.f0_tables import check_pitches, multipitch_of, pitch_track, with_gaps_unvoiced
from notewright.formats.note_tables import notes_from_rows
from notewright.formats.text import read_json
from notewright.types import Labels, Notes, hz_to_midi, midi_to_hz

# Of each kind, the first namespace that the file has is read.
_NOTE_NAMESPACES = ("note_midi", "note_hz")
# Older files keep both notes and frames under these names.
_EITHER_NAMESPACES = ("pitch_hz", "pitch_midi")
_CONTOUR_NAMESPACES = ("pitch_contour", *_EITHER_NAMESPACES)
# Under those names, observations are frames if their median length is below the first value, or if all their
# lengths and their median step are below the second.
_SHORTEST_USUAL_NOTE_S, _LONGEST_FRAME_S = 0.05, 0.101

Annotation = dict[str, Any]


def read_jams(path: Path, tuning: TuningCurve | None = None) -> Labels:
    """Read a file's labels. Annotations of different sources, such as a guitar's strings, are merged."""
    document = read_json(path)
    try:
        by_kind: dict[bool, list[Annotation]] = {True: [], False: []}
        for annotation in document["annotations"]:
            by_kind[_holds_notes(annotation)].append(annotation)
        note_parts = _parts(path, by_kind[True], _NOTE_NAMESPACES + _EITHER_NAMESPACES)
        contours = _parts(path, by_kind[False], _CONTOUR_NAMESPACES)
        notes = _notes(path, note_parts, tuning) if note_parts else None
        points = np.array([point for part in contours for point in _points(part)], float).reshape(-1, 2)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise NotewrightError(f"{path}: not a JAMS file, or one with missing or mistyped fields") from None
    if notes is None and not contours:
        names = ", ".join(_NOTE_NAMESPACES + _CONTOUR_NAMESPACES)
        raise NotewrightError(f"{path}: has no annotation of notes or pitches ({names})")
    time_s, frequency_hz = points.T
    if len(contours) > 1 or len(np.unique(time_s)) < len(time_s):
        check_pitches(path, time_s, frequency_hz)
        return Labels(notes, multipitch=multipitch_of(time_s, frequency_hz))
    return Labels(
        notes, with_gaps_unvoiced(path, pitch_track(path, time_s, frequency_hz)) if contours else None
    )


def _holds_notes(annotation: Annotation) -> bool:
    if annotation["namespace"] not in _EITHER_NAMESPACES:
        return annotation["namespace"] in _NOTE_NAMESPACES
    try:
        observed = _observations(annotation, "time", "duration")
    except KeyError:
        return False
    time_s, duration_s = np.nan_to_num(np.array(observed, float).reshape(-1, 2)).T
    if not observed or np.median(duration_s) <= _SHORTEST_USUAL_NOTE_S:
        return False
    steps = np.diff(np.unique(time_s))
    return not (len(steps) and max(duration_s.max(), np.median(steps)) <= _LONGEST_FRAME_S)


def _parts(path: Path, annotations: list[Annotation], namespaces: tuple[str, ...]) -> list[Annotation]:
    """Return the annotations of the first namespace that has any. Rival annotations are an error."""
    for namespace in namespaces:
        parts = [each for each in annotations if each["namespace"] == namespace]
        about = [each.get("annotation_metadata") or {} for each in parts]
        sources = {str(each.get("data_source")) for each in about}
        annotators = {json.dumps(each.get("annotator") or None, sort_keys=True) for each in about}
        if len(sources) < len(parts) or len(annotators) > 1:
            advice = (
                "keep one, or give parts of one performance the same annotator and each its own data_source"
            )
            raise NotewrightError(f"{path}: has {len(parts)} rival {namespace} annotations: {advice}")
        if parts:
            return parts
    return []


def _observations(annotation: Annotation, *fields: str) -> list[tuple[Any, ...]]:
    """Return `fields` of each observation, whether JAMS stored them by row or, if dense, by column."""
    data = annotation["data"]
    if isinstance(data, dict):
        return list(zip(*(data[field] for field in fields), strict=True))
    return [tuple(observation[field] for field in fields) for observation in data]


def _notes(path: Path, parts: list[Annotation], tuning: TuningCurve | None) -> Notes:
    observed = [row for part in parts for row in _observations(part, "time", "duration", "value")]
    rows = np.array(observed, float).reshape(len(observed), 3)
    if parts[0]["namespace"] in _EITHER_NAMESPACES:
        rows = rows[~(rows[:, 2] <= 0)]  # Rests.
    with np.errstate(all="ignore"):  # What is not finite afterwards is refused with the note's number.
        rows[:, 1] += rows[:, 0]
        if parts[0]["namespace"].endswith("_hz"):
            rows[:, 2] = hz_to_midi(rows[:, 2])
    notes = notes_from_rows(path, rows)
    if tuning is None and (tuning := _stated_tuning(path, parts[0])) is None:
        return notes
    return tuning.applied(notes, keep_sound=parts[0]["namespace"].endswith("_hz"))


def _stated_tuning(path: Path, annotation: Annotation) -> TuningCurve | None:
    """Return the tuning that `write_jams` puts in a sandbox. Other programs keep other things there."""
    stated = (annotation.get("sandbox") or {}).get("tuning")
    if not isinstance(stated, dict) or {*stated} != {"time", "tuning_hz"}:
        return None
    time_s, tuning_hz = np.array(sorted(zip(stated["time"], stated["tuning_hz"], strict=True)), float).T
    try:
        for hz in tuning_hz.tolist():
            check_tuning(hz)
    except NotewrightError as error:
        raise NotewrightError(f"{path}: {error}") from None
    return TuningCurve(time_s, tuning_hz)


def _points(annotation: Annotation) -> list[tuple[float, float]]:
    observed = _observations(annotation, "time", "value")
    if annotation["namespace"] == "pitch_contour":
        return [(time, value["frequency"] if value.get("voiced", True) else 0.0) for time, value in observed]
    if annotation["namespace"] == "pitch_midi":
        return [(time, float(midi_to_hz(value)) if value > 0 else 0.0) for time, value in observed]
    return observed
