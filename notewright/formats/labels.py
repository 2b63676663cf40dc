"""Reads label files of every kind, choosing the reader by the name's ending. It imports no torch."""

from collections.abc import Callable, Iterable
from pathlib import Path

from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.formats.chord_tables import holds_chords, read_chords
from notewright.formats.f0_tables import read_f0_table
from notewright.formats.jams_reading import read_jams
from notewright.formats.midi_reading import MIDI_SUFFIXES, read_midi_notes
from notewright.formats.musicxml_reading import MUSICXML_SUFFIXES
from notewright.formats.note_tables import read_note_table
from notewright.formats.pieces import read_piece
from notewright.formats.praat_reading import praat_f0
from notewright.formats.text import read_text
from notewright.formats.tuning_tables import read_tuning, tuning_beside
from notewright.types import Labels, Notes, PitchTrack

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_NOTE_TABLES = tuple(f".notes{suffix}" for suffix in TABLE_SUFFIXES)
_F0_TABLES = tuple(f".f0{suffix}" for suffix in TABLE_SUFFIXES)
# madmom and Beat This write `take.beats.txt` and `take.beats`.
_BEAT_TABLES = tuple(f".beats{suffix}" for suffix in (*TABLE_SUFFIXES, ""))
_LAB = ".lab"
_CHORD_TABLES = (*(f".chords{suffix}" for suffix in (*TABLE_SUFFIXES, _LAB)), _LAB)
_JAMS, _PITCH_TIER = ".jams", ".pitchtier"
SHEET_SUFFIXES = (".musicxml", ".mxl")
LABEL_ENDINGS = (
    *_NOTE_TABLES,
    *_F0_TABLES,
    *_BEAT_TABLES,
    *_CHORD_TABLES,
    _JAMS,
    _PITCH_TIER,
    *MIDI_SUFFIXES,
    *SHEET_SUFFIXES,
)
"""If several files give the same kind of label, the one whose ending is listed first is used."""


def read_labels(paths: Iterable[Path], sustain_pedal: bool = True, signed_f0: bool = False) -> Labels:
    """Read the labels of one recording from all its label files.

    `signed_f0` keeps a table's negative frequencies, which mir_eval credits as an estimate's pitch guesses.
    """
    notes = f0 = multipitch = beats = chords = None
    for path in preferred_first(map(Path, paths)):
        if _ending(path) == _JAMS:
            found = read_jams(path)
            notes = found.notes if notes is None else notes
            f0, multipitch = f0 or found.f0, found.multipitch
        elif _ending(path) in (*_F0_TABLES, _PITCH_TIER):
            f0 = f0 or read_f0(path, signed_f0)
        elif _ending(path) in _BEAT_TABLES:
            beats = read_beats(path, strict=False) if beats is None else beats
        elif _ending(path) in _CHORD_TABLES:
            chords = read_chords(path) if chords is None else chords
        elif notes is None:
            notes = read_notes(path, sustain_pedal)
    return Labels(notes, f0, multipitch, beats=beats, chords=chords)


def read_notes(path: Path, sustain_pedal: bool = True, tuning: TuningCurve | None = None) -> Notes:
    """Read notes from MIDI, MusicXML, JAMS or, with any other ending, from a text table.

    A table such as `take.notes.csv` takes its tuning from a `take.tuning.csv` beside it. `tuning` replaces
    that of a table or of JAMS: keys then keep their numbers, and pitches in Hz keep their sound.
    """
    path = Path(path)
    if _ending(path) in MIDI_SUFFIXES:
        return read_midi_notes(path, sustain_pedal)
    if path.suffix.lower() in MUSICXML_SUFFIXES:
        if not (piece := read_piece(path)).has_tempo:
            raise NotewrightError(f"{path}: has no tempo mark, so its notes have no times")
        return piece.notes
    if _ending(path) != _JAMS:
        if tuning is None and (beside := tuning_beside(path)):
            tuning = read_tuning(beside)
        return read_note_table(path, tuning)
    if (notes := read_jams(path, tuning).notes) is None:
        raise NotewrightError(f"{path}: has no notes")
    return notes


def read_f0(path: Path, signed: bool = False) -> PitchTrack:
    """Read an f0 track from JAMS or, with any other ending, from a Praat file or a text table."""
    path = Path(path)
    if _ending(path) != _JAMS:
        return praat_f0(path, read_text(path)) or read_f0_table(path, signed)
    f0 = read_jams(path).f0
    if f0 is None:
        raise NotewrightError(f"{path}: has no single line of f0")
    return f0


def read_label_file(path: Path, like: Labels | None = None, signed_f0: bool = False) -> Labels:
    """Read one file of any name. If the name does not tell its kind, `like` or its content does."""
    if _ending(path):
        return read_labels([path], signed_f0=signed_f0)
    if path.suffix.lower() in MUSICXML_SUFFIXES:
        return Labels(read_notes(path))
    if like is not None and like.beats is not None:
        return Labels(beats=read_beats(path, strict=False))
    if like is not None and like.chords is not None:
        return Labels(chords=read_chords(path))
    readers: list[Callable[[], Labels]] = []
    if like is None or like.notes is not None:
        readers.append(lambda: Labels(notes=read_notes(path)))
    if like is None or like.f0 is not None or not readers:
        readers.append(lambda: Labels(f0=read_f0(path, signed_f0)))
    readings, errors = [], []
    for read in readers:
        try:
            readings.append(read())
        except NotewrightError as error:
            errors.append(error)
    advice = "end its name in .notes.csv, .f0.csv or .beats.csv"
    if len(readings) > 1:
        raise NotewrightError(f"{path}: could be notes or f0; {advice}")
    if not readings:
        raise errors[0] if len(errors) == 1 else NotewrightError(f"{errors[0]} (read as notes; {advice})")
    return readings[0]


def label_stem(path: Path) -> str | None:
    """Return `take` for `take.notes.csv` or `take.MID`, and None for a file that holds no labels."""
    ending = _ending(path)
    return path.name[: -len(ending)] if ending else None


def beats_beside(path: Path, stem: str) -> Path | None:
    """Return the preferred label file of beats that is named for `stem` and lies beside `path`."""
    names = (stem + spelling for ending in _BEAT_TABLES for spelling in (ending, ending.upper()))
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def holds_notes(path: Path) -> bool:
    """Tell whether a file's name is that of a kind of label file that has notes."""
    return _ending(path) in (*_NOTE_TABLES, _JAMS, *MIDI_SUFFIXES, *SHEET_SUFFIXES)


def preferred_first(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=_rank)


def _ending(path: Path) -> str | None:
    ending = next((ending for ending in LABEL_ENDINGS if path.name.lower().endswith(ending)), None)
    return None if ending == _LAB and not holds_chords(path) else ending


def _rank(path: Path) -> int:
    if (ending := _ending(path)) is None:
        raise NotewrightError(f"{path}: a label file's name must end in one of {', '.join(LABEL_ENDINGS)}")
    return LABEL_ENDINGS.index(ending)
