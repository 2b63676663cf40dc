"""Reads and writes tables of chords: `take.chords.csv`, and the `.lab` files of MIREX and Isophonics."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats import limits
from notewright.formats.columns import Column, meaning_of, seconds, split_heading
from notewright.formats.tables import Table, read_table
from notewright.types import Chord

_HEADING = "onset,offset,chord"
_CHORD_COLUMNS = "chord", "chords", "harmony", "label", "value"
_ROW_WITH_A_CHORD = re.compile(rb"\s*\S+\s+\S+\s+(N|X|[A-G][#b]*([:/]\S+)?)\s*")
# Published labels overlap by as much as this, through rounding.
_OVERLAP_S = 0.005


def read_chords(path: Path) -> tuple[Chord, ...]:
    """Read rows of onset, offset and a chord in Harte's syntax, with or without a heading."""
    from mir_eval import chord as harte  # Slow to import, and writing does not need it.

    whole = read_table(path, limits.MAX_NOTES)
    columns, table = split_heading(whole, _HEADING)
    onset, ending, label = Column(0), Column(1), 2
    has_lengths = columns is not None and "offset" not in columns and "duration" in columns
    if columns is not None:
        if "onset" not in columns or not ("offset" in columns or has_lengths):
            raise NotewrightError(f"{path}: no column for the onset or the offset; name them {_HEADING}")
        onset, ending = columns["onset"], columns["duration" if has_lengths else "offset"]
        label = _chord_column(whole)
    onsets_s = seconds(table, onset, "onset")
    offsets_s = seconds(table, ending, "offset") + (onsets_s if has_lengths else 0)
    chords: list[Chord] = []
    for onset_s, offset_s, name, row in sorted(
        zip(onsets_s.tolist(), offsets_s.tolist(), table.cells(label), range(len(onsets_s)), strict=True)
    ):
        try:
            harte.encode(name)
        except harte.InvalidChordException:
            problem = f"{name[:40]!r} is not a chord in Harte's syntax, such as C:maj, A:min7, G:7/3 or N"
            raise table.error(row, problem) from None
        if offset_s < onset_s:
            raise table.error(row, "the chord ends before it starts")
        free_s = chords[-1].offset_s if chords else 0.0
        if onset_s < free_s - _OVERLAP_S:
            raise table.error(row, f"the chord starts before the one until {free_s:g} s has ended")
        if offset_s > max(onset_s, free_s):
            chords.append(Chord(max(onset_s, free_s), offset_s, name))
    return tuple(chords)


def holds_chords(path: Path) -> bool:
    """Tell a `.lab` file of chords from one of phonemes, sections or notes, which have the same ending."""
    try:
        with path.open("rb") as file:
            rows = [row for row in file.read(4096).replace(b"\0", b"").splitlines() if row.strip()]
    except OSError:
        return False
    return 2 * sum(bool(_ROW_WITH_A_CHORD.fullmatch(row)) for row in rows) > len(rows)


def chord_table(chords: Iterable[Chord]) -> str:
    """Return the text of `take.chords.csv`."""
    text = io.StringIO()
    rows = ((f"{chord.onset_s:.6f}", f"{chord.offset_s:.6f}", chord.label) for chord in chords)
    csv.writer(text, lineterminator="\n").writerows([_HEADING.split(","), *rows])
    return text.getvalue()


def write_chords(path: Path, chords: Iterable[Chord]) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(chord_table(chords).encode())


def _chord_column(table: Table) -> int:
    above = [[meaning_of(cell)[0] for cell in row] for row in table.rows[: table.first_row_of_values()]]
    for name in _CHORD_COLUMNS:
        for names in reversed(above):
            if name in names:
                return names.index(name)
    raise NotewrightError(f"{table.path}: no column for the chord; name the columns {_HEADING}")
