"""Reads a sung score from MIDI or MusicXML: one line, at one tempo, rounded to sixteenths."""

import logging
import math
from pathlib import Path
from typing import TypeVar

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats.midi_reading import (
    MIDI_SUFFIXES,
    audio_start_s,
    midi_notes,
    open_midi,
    timed_messages,
)
from notewright.formats.musicxml_reading import MUSICXML_SUFFIXES, as_performed, parsed_musicxml
from notewright.sheets.quantise import quantise
from notewright.types import Meter, Note, Notes, Score

_MIDI_TEMPO_BPM = 120.0
_COMMON_TIME = (4, 4)

_log = logging.getLogger(__name__)

Value = TypeVar("Value")


def read_score(path: Path) -> Score:
    """Read a score that starts when its audio does. Of MusicXML, the first part with notes is read."""
    if path.suffix.lower() in MIDI_SUFFIXES:
        return quantise(*_read_midi(path))
    if path.suffix.lower() in MUSICXML_SUFFIXES:
        return _read_musicxml(path)
    raise NotewrightError(f"{path}: a score must be a MIDI or MusicXML file")


def _read_midi(path: Path) -> tuple[Notes, Meter]:
    midi = open_midi(path)
    tempi, signatures = {0.0: _MIDI_TEMPO_BPM}, {0.0: _COMMON_TIME}
    for time_s, _, message in timed_messages(midi):
        if message.type == "set_tempo" and message.tempo:
            # MIDI stores whole microseconds, which turns 90 into 89.99995.
            tempi[time_s] = round(60e6 / message.tempo, 3)
        elif message.type == "time_signature":
            signatures[time_s] = (message.numerator, message.denominator)
    notes = midi_notes(midi, sustain_pedal=False)
    end_s, lead_s = notes.offset_s.max(initial=1e-9), audio_start_s(midi)
    tempo_bpm = _only(path, tempi, end_s + lead_s, "tempo")
    return notes, _meter(
        path, tempo_bpm, _only(path, signatures, end_s + lead_s, "time signature"), -lead_s or 0.0
    )


def _read_musicxml(path: Path) -> Score:
    with parsed_musicxml(path) as sheet:
        parts = list(sheet.parts)
        part = next((each for each in parts if each.pitches), parts[0]).toSoundingPitch()
        part = as_performed(path, part)
        line = part.stripTies().flatten()
    marks = sheet.flatten().getElementsByClass("MetronomeMark")
    tempi = {float(mark.offset): bpm for mark in reversed(marks) if (bpm := mark.getQuarterBPM())}
    if not tempi:
        raise NotewrightError(f"{path}: has no tempo mark")
    signatures = {0.0: _COMMON_TIME} | {
        float(each.offset): (each.numerator, each.denominator)
        for each in line.getElementsByClass("TimeSignature")
    }
    tempo_bpm = _only(path, tempi, math.inf, "tempo")
    quarter_s = 60 / tempo_bpm
    written = list(line.getElementsByClass(["Note", "Chord"]).getElementsNotOfClass("Harmony"))
    notes = Notes(
        Note(float(each.offset) * quarter_s, float(each.offset + each.quarterLength) * quarter_s, pitch.midi)
        for each in written
        if each.quarterLength
        for pitch in each.pitches
    )
    signature = _only(path, signatures, math.inf, "time signature")
    bars = part.getElementsByClass("Measure")
    upbeat = float(bars[0].quarterLength) % (4 * signature[0] / signature[1]) if len(bars) > 1 else 0.0
    score = quantise(notes, _meter(path, tempo_bpm, signature, upbeat * quarter_s))
    graces_s = [float(each.offset) * quarter_s for each in written if not each.quarterLength]
    _warn_of_lost_notes(path, score, np.unique(notes.onset_s), graces_s)
    return score


def _warn_of_lost_notes(path: Path, score: Score, onsets_s: np.ndarray, graces_s: list[float]) -> None:
    total = len(onsets_s) + len(graces_s)
    if lost := total - len(score.notes()):
        crowded_s = onsets_s[:-1][np.diff(onsets_s) < 0.999 * score.meter.sixteenth_s]
        _log.warning(
            "%s: %d of %d notes are left out as shorter than a score's sixteenths, the first near %.1f s",
            *(path, lost, total, min([*crowded_s, *graces_s], default=0.0)),
        )


def _only(path: Path, values_by_time: dict[float, Value], end: float, name: str) -> Value:
    """Return the one value in force before `end`, or raise if it changes."""
    values = {value for time, value in values_by_time.items() if time < end}
    if len(values) > 1:
        raise NotewrightError(f"{path}: the {name} changes, but a score needs a constant one")
    return values.pop()


def _meter(path: Path, tempo_bpm: float, signature: tuple[int, int], first_downbeat_s: float = 0.0) -> Meter:
    beats, unit = signature
    if beats < 1 or 16 * beats % unit:
        raise NotewrightError(f"{path}: a bar of {beats}/{unit} is not a whole number of sixteenths")
    return Meter(float(tempo_bpm), signature, first_downbeat_s)
