"""Reads and writes `take.bends.csv`: the pitch bends of the notes in `take.notes.csv`."""

from bisect import bisect
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.tables import read_table
from notewright.types import Notes

_NAMES = "onset", "key", "time", "bend"
# A spreadsheet saves the digits that it shows, so an onset that has moved this little is still the same.
_ROUNDING_S = 0.0051


def write_bends(path: Path, notes: Notes) -> None:
    """Write a row for each point of each bend: its note's onset and key, its time, and its semitones."""
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(_NAMES) + "\n")
        for note in notes:
            owner = f"{max(note.onset_s, 0):.6f},{round(note.pitch_midi)}"
            times_s = np.linspace(note.onset_s, note.offset_s, len(note.bends_semitones)).tolist()
            points = zip(times_s, note.bends_semitones, strict=True)
            file.writelines(f"{owner},{time_s:.6f},{bend:.9g}\n" for time_s, bend in points)


def with_bends(notes: Notes, path: Path) -> tuple[Notes, int]:
    """Give each note the bend that the table has for its onset and key, and count the bends left over."""
    table = read_table(path)
    first = table.first_row_of_values()
    heading = next((row for row in table.rows[:first] if set(_NAMES) <= {*map(str.lower, row)}), None)
    if heading is None:
        raise NotewrightError(f"{path}: not a table of bends; name the columns {','.join(_NAMES)}")
    values, names = table.from_row(first), [name.lower() for name in heading]
    onset_s, key, time_s, bend = (values.numbers(names.index(name), name) for name in _NAMES)
    curves: dict[int, dict[float, list[float]]] = defaultdict(dict)
    for row in np.argsort(time_s, kind="stable").tolist():
        curves[round(key[row])].setdefault(float(onset_s[row]), []).append(float(bend[row]))
    onsets_s = {each: sorted(by_onset) for each, by_onset in curves.items()}
    unused: set[tuple[int, float | None]] = {
        (each, at) for each, by_onset in curves.items() for at in by_onset
    }
    bent = []
    for note in notes:
        own_key = round(note.pitch_midi)
        at = _nearest(onsets_s.get(own_key, []), note.onset_s)
        unused.discard((own_key, at))
        bent.append(replace(note, bends_semitones=() if at is None else tuple(curves[own_key][at])))
    return Notes(bent), len(unused)


def _nearest(onsets_s: list[float], onset_s: float) -> float | None:
    """Return the one of some sorted onsets that is the same but for rounding, if there is one."""
    after = bisect(onsets_s, onset_s)
    nearest = min(onsets_s[max(after - 1, 0) : after + 1], key=lambda at: abs(at - onset_s), default=None)
    return nearest if nearest is not None and abs(nearest - onset_s) <= _ROUNDING_S else None
