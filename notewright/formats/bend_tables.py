"""Reads and writes `take.bends.csv`: the pitch bends of the notes in `take.notes.csv`."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.tables import read_table
from notewright.types import Notes

_NAMES = "onset", "key", "time", "bend"


def write_bends(path: Path, notes: Notes) -> None:
    """Write a row for each point of each bend: its note's onset and key, its time, and its semitones."""
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(_NAMES) + "\n")
        for note in notes:
            owner = f"{max(note.onset_s, 0):.6f},{round(note.pitch_midi)}"
            times_s = np.linspace(note.onset_s, note.offset_s, len(note.bends_semitones)).tolist()
            points = zip(times_s, note.bends_semitones, strict=True)
            file.writelines(f"{owner},{time_s:.6f},{bend:.9g}\n" for time_s, bend in points)


def with_bends(notes: Notes, path: Path) -> Notes:
    """Give each note the bend that the table has for its onset and key. A note that was moved has none."""
    table = read_table(path)
    first = table.first_row_of_values()
    heading = next((row for row in table.rows[:first] if set(_NAMES) <= {*map(str.lower, row)}), None)
    if heading is None:
        raise NotewrightError(f"{path}: not a table of bends; name the columns {','.join(_NAMES)}")
    values, names = table.from_row(first), [name.lower() for name in heading]
    onset_s, key, time_s, bend = (values.numbers(names.index(name), name) for name in _NAMES)
    curves = defaultdict(list)
    for row in np.argsort(time_s, kind="stable").tolist():
        curves[_owner(onset_s[row], key[row])].append(float(bend[row]))
    return Notes(
        replace(note, bends_semitones=tuple(curves.get(_owner(note.onset_s, note.pitch_midi), ())))
        for note in notes
    )


def _owner(onset_s: float, pitch_midi: float) -> tuple[int, int]:
    return round(1e6 * onset_s), round(pitch_midi)
