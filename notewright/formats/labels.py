"""Labels from files, by their names' endings. Nothing here imports torch."""

from collections.abc import Iterable
from pathlib import Path

from notewright.errors import NotewrightError
from notewright.formats.f0_tables import read_f0_table
from notewright.formats.jams_reading import read_jams
from notewright.formats.midi_reading import MIDI_SUFFIXES, read_midi_notes
from notewright.formats.note_tables import read_note_table
from notewright.types import Labels, Notes, PitchTrack

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_NOTE_TABLES = tuple(f".notes{suffix}" for suffix in TABLE_SUFFIXES)
_F0_TABLES = tuple(f".f0{suffix}" for suffix in TABLE_SUFFIXES)
_JAMS = ".jams"
LABEL_ENDINGS = (*_NOTE_TABLES, *_F0_TABLES, _JAMS, *MIDI_SUFFIXES)
"""In order of preference, where several files give the same kind of label."""


def read_labels(paths: Iterable[Path], sustain_pedal: bool = True, signed_f0: bool = False) -> Labels:
    """The labels of one recording from all its label files.

    `signed_f0` keeps a table's negative frequencies, which mir_eval credits as an estimate's pitch guesses.
    """
    notes = f0 = multipitch = None
    for path in sorted(map(Path, paths), key=_rank):
        if _ending(path) == _JAMS:
            found = read_jams(path)
            notes = found.notes if notes is None else notes
            f0, multipitch = f0 or found.f0, found.multipitch
        elif _ending(path) in _F0_TABLES:
            f0 = f0 or read_f0_table(path, signed_f0)
        elif notes is None:
            notes = read_notes(path, sustain_pedal)
    return Labels(notes, f0, multipitch)


def read_notes(path: Path, sustain_pedal: bool = True) -> Notes:
    """From MIDI, JAMS or, with any other ending, a text table."""
    path = Path(path)
    if _ending(path) in MIDI_SUFFIXES:
        return read_midi_notes(path, sustain_pedal)
    notes = read_jams(path).notes if _ending(path) == _JAMS else read_note_table(path)
    if notes is None:
        raise NotewrightError(f"{path}: has no notes")
    return notes


def read_f0(path: Path) -> PitchTrack:
    """From JAMS or, with any other ending, a text table."""
    path = Path(path)
    f0 = read_jams(path).f0 if _ending(path) == _JAMS else read_f0_table(path)
    if f0 is None:
        raise NotewrightError(f"{path}: has no single line of f0")
    return f0


def label_stem(path: Path) -> str | None:
    """`take` for `take.notes.csv` or `take.MID`; None for a file that does not hold labels."""
    ending = _ending(path)
    return path.name[: -len(ending)] if ending else None


def _ending(path: Path) -> str | None:
    return next((ending for ending in LABEL_ENDINGS if path.name.lower().endswith(ending)), None)


def _rank(path: Path) -> int:
    if (ending := _ending(path)) is None:
        raise NotewrightError(f"{path}: a label file's name must end in one of {', '.join(LABEL_ENDINGS)}")
    return LABEL_ENDINGS.index(ending)
