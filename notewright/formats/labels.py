"""Labels from files."""

from collections.abc import Iterable
from pathlib import Path

from notewright.formats.midi_reading import MIDI_SUFFIXES, read_midi_notes
from notewright.formats.tables import read_numbers
from notewright.types import Labels, Note, Notes, PitchTrack

LABEL_ENDINGS = (".notes.csv", ".f0.csv", *MIDI_SUFFIXES)


def read_notes(path: Path, sustain_pedal: bool = True) -> Notes:
    if path.suffix.lower() in MIDI_SUFFIXES:
        return read_midi_notes(path, sustain_pedal)
    return Notes(Note(*row) for row in read_numbers(path, 3).tolist())


def read_f0(path: Path) -> PitchTrack:
    return PitchTrack(*read_numbers(path, 2).T)


def label_stem(path: Path) -> str | None:
    """`take` for `take.notes.csv` or `take.MID`; None for a file that does not hold labels."""
    return next((path.name[: -len(end)] for end in LABEL_ENDINGS if path.name.lower().endswith(end)), None)


def read_labels(paths: Iterable[Path], sustain_pedal: bool = True) -> Labels:
    notes = f0 = None
    for path in sorted(paths):
        if path.name.lower().endswith(".f0.csv"):
            f0 = read_f0(path)
        else:
            notes = read_notes(path, sustain_pedal)
    return Labels(notes=notes, f0=f0)
