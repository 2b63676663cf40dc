"""Reads notes from a file, with whatever else is stored with them, so that they can be written anew."""

from dataclasses import dataclass, replace
from pathlib import Path

from notewright.audio import AUDIO_SUFFIXES
from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.formats.bend_tables import with_bends
from notewright.formats.chord_tables import read_chords
from notewright.formats.key_tables import KEYS_ENDING, read_keys
from notewright.formats.labels import beats_beside, label_stem, read_f0, read_label_file, read_notes
from notewright.formats.midi_reading import MIDI_SUFFIXES, read_midi_notes
from notewright.formats.musicxml_reading import MUSICXML_SUFFIXES
from notewright.formats.note_tables import with_stored_strings
from notewright.formats.pieces import read_piece
from notewright.formats.tuning_tables import tuning_beside
from notewright.parts import pitched
from notewright.sheets.key_finding import stated_keys
from notewright.types import Labels, Notes, Transcription

# As for audio. A later note is a typing error, which would fill a sheet with empty bars.
_LONGEST_HOURS = 12


@dataclass(frozen=True, eq=False)
class StoredResult:
    """A result as files hold it: with its beats, if it has any, but no meter yet."""

    result: Transcription
    beside: tuple[Path, ...] = ()
    """The other files that were read."""
    remarks: tuple[str, ...] = ()
    """What the user should know, such as what was left out."""


def read_result(
    path: Path, with_beats: bool = True, tuning_hz: float | None = None, with_strings: bool = False
) -> StoredResult:
    """Read a file of notes. MIDI and MusicXML bring their own beats.

    Beside a table such as `take.notes.csv`, the files `take.beats.csv`, `take.bends.csv`, `take.f0.csv`,
    `take.keys.csv` and `take.chords.csv` are read too,
    and `take.tuning.csv` unless `tuning_hz` replaces it. `with_strings`
    also reads the columns `string` and `fret` of a CSV file.
    """
    if path.suffix.lower() in (*MIDI_SUFFIXES, *MUSICXML_SUFFIXES):
        stored = _read_piece(path, with_beats, tuning_hz)
    elif path.suffix.lower() in AUDIO_SUFFIXES:
        raise NotewrightError(f"{path}: a recording, not notes; `notewright transcribe` finds its notes")
    else:
        stored = _read_labels(path, with_beats, tuning_hz)
        if with_strings and path.suffix.lower() == ".csv":
            notes = with_stored_strings(stored.result.notes, path)
            stored = replace(stored, result=replace(stored.result, notes=notes))
    if (end_s := stored.result.notes.offset_s.max(initial=0)) > 3600 * _LONGEST_HOURS:
        raise NotewrightError(f"{path}: a note ends at {end_s:g} s, past the limit of {_LONGEST_HOURS} hours")
    return stored


def _read_piece(path: Path, with_beats: bool, tuning_hz: float | None) -> StoredResult:
    piece, is_midi = read_piece(path), path.suffix.lower() in MIDI_SUFFIXES
    has_bars = with_beats and len(piece.beats) > 1 and (piece.has_tempo or not is_midi)
    notes = read_midi_notes(path) if is_midi else piece.notes
    result = Transcription(
        notes if tuning_hz is None else notes.in_tuning(tuning_hz),
        beats=replace(piece.beats, signature=piece.signature) if has_bars else None,
        keys=stated_keys(piece.keys, pitched(notes)),
    )
    unmarked = () if is_midi or piece.has_tempo else ("it has no tempo mark, so it is read at 120 BPM",)
    return StoredResult(result, remarks=piece.left_out + unmarked)


def _read_labels(path: Path, with_beats: bool, tuning_hz: float | None) -> StoredResult:
    labels = read_label_file(path, like=Labels(Notes()))
    if labels.notes is None:
        raise NotewrightError(f"{path}: has no notes")
    notes = labels.notes if tuning_hz is None else read_notes(path, tuning=TuningCurve.steady(tuning_hz))
    result, beside, remarks = Transcription(notes, labels.f0), [], []
    if (stem := label_stem(path)) is None or ".notes." not in path.name[len(stem) :].lower():
        return StoredResult(result)
    if tuning_hz is None and (tuning := tuning_beside(path)):
        beside.append(tuning)
    if with_beats and (beats := beats_beside(path, stem)):
        result = replace(result, beats=read_beats(beats))
        beside.append(beats)
    if (bends := path.with_name(f"{stem}.bends.csv")).is_file():
        notes, unused = with_bends(result.notes, bends)
        result = replace(result, notes=notes)
        if unused:
            remarks.append(f"left out {unused} of the bends, whose notes were moved or deleted")
        beside.append(bends)
    if (f0 := path.with_name(f"{stem}.f0.csv")).is_file():
        result = replace(result, f0=read_f0(f0))
        beside.append(f0)
    if (keys := path.with_name(stem + KEYS_ENDING)).is_file():
        result = replace(result, keys=read_keys(keys))
        beside.append(keys)
    if (chords := path.with_name(f"{stem}.chords.csv")).is_file():
        result = replace(result, chords=read_chords(chords))
        beside.append(chords)
    return StoredResult(result, tuple(beside), tuple(remarks))
