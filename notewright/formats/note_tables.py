"""Reads tables of notes: ours, and the exports of Sonic Visualiser, Tony, Audacity and Basic Pitch."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.columns import (
    HIGHEST_MIDI,
    Column,
    as_midi,
    could_be_pitches,
    headings_of,
    is_low_voice,
    meaning_of,
    pitches,
    seconds,
    split_heading,
)
from notewright.formats.tables import Table, read_table, to_number
from notewright.parts import PARTS
from notewright.sheets.fretboard import FRETS
from notewright.types import DEFAULT_VELOCITY, Note, Notes

_log = logging.getLogger(__name__)

_HEADING = "onset,offset,pitch"
_HOW_TO_STATE = (
    f"{_HEADING}, with duration for lengths in place of offset, and frequency for Hz in place of pitch"
)
# Limits on the median length of the notes. Above the first, a guess at unnamed columns is rejected. Above the
# second, the times are more likely milliseconds.
_LONG_NOTE_S, _ENDLESS_NOTE_S = 8.0, 30.0
_AUDACITY_TIME = re.compile(r"\d+[.,]\d{6}")


def read_note_table(path: Path, tuning: TuningCurve | None = None) -> Notes:
    """Read a table of notes. In a `tuning`, MIDI numbers and names are keys, while Hz are what sounds."""
    columns, table = split_heading(read_table(path, limits.MAX_NOTES), _HOW_TO_STATE)
    columns = columns or _infer_columns(table)
    ending = "duration" if "duration" in columns and "offset" not in columns else "offset"
    if missing := [role for role in ("onset", ending, "pitch") if role not in columns]:
        raise NotewrightError(f"{path}: no column for the {missing[0]}; name the columns {_HOW_TO_STATE}")
    if not table.rows:
        return Notes()
    onset_s = seconds(table, columns["onset"], "onset")
    offset_s = seconds(table, columns[ending], ending) + (onset_s if ending == "duration" else 0)
    for row in np.flatnonzero(offset_s <= onset_s)[:1]:
        advice = "; if that column holds lengths, name it duration" if ending == "offset" else ""
        raise table.error(row, f"the note does not end after it starts{advice}")
    if np.median(offset_s - onset_s) > _ENDLESS_NOTE_S and not columns[ending].unit:
        advice = f"state the unit by naming the columns onset_ms,{ending}_ms or onset_s,{ending}_s"
        raise NotewrightError(f"{path}: most notes would last over {_ENDLESS_NOTE_S:g} seconds: {advice}")
    values, unit = _pitches_and_unit(table, columns["pitch"])
    rows = [onset_s, offset_s, as_midi(table, values, unit), _velocities(table, columns)]
    parts = [_part(cell) for cell in table.cells(columns["part"].index)] if "part" in columns else None
    notes = notes_from_rows(path, np.stack(rows, axis=1), parts)
    return notes if tuning is None else tuning.applied(notes, keep_sound=unit == "hz")


def with_stored_strings(notes: Notes, path: Path) -> Notes:
    """Give the notes that were read from a table its strings and frets, if it has a column `string`."""
    whole = read_table(path, limits.MAX_NOTES)
    above = (headings_of(row, whole.separator) for row in whole.rows[: whole.first_row_of_values()])
    named = {meaning_of(cell)[0]: index for row in above for index, cell in enumerate(row)}
    columns, table = split_heading(whole, _HOW_TO_STATE)
    if columns is None or "string" not in named or not table.rows:
        return notes
    strings, frets = (_counts(table, named.get(name), name) for name in ("string", "fret"))
    pitch = as_midi(table, *_pitches_and_unit(table, columns["pitch"]))
    rows = np.lexsort((pitch, seconds(table, columns["onset"], "onset"))).tolist()  # The order of `Notes`.
    return Notes(
        replace(note, string=strings[row], fret=frets[row]) for note, row in zip(notes, rows, strict=True)
    )


def _counts(table: Table, column: int | None, what: str) -> list[int | None]:
    """Return a column of small whole numbers, with None for its empty cells."""
    cells = [""] * len(table.rows) if column is None else table.cells(column)
    for row, cell in enumerate(cells):
        if cell and to_number(cell) not in range(FRETS + 1):
            raise table.error(row, f"{cell[:40]!r} is not the number of a {what}")
    return [int(to_number(cell)) if cell else None for cell in cells]


def notes_from_rows(path: Path, rows: np.ndarray, parts: list[str] | None = None) -> Notes:
    """Make notes of rows of onset, offset, MIDI pitch and perhaps velocity, without empty ones."""
    limits.check_count(path, len(rows), limits.MAX_NOTES, "notes")
    onset_s, offset_s, pitch = rows.T[:3]
    valid = np.isfinite(rows).all(axis=1) & (onset_s >= 0) & (offset_s >= onset_s)
    for row in np.flatnonzero(~(valid & (pitch >= 0) & (pitch <= HIGHEST_MIDI + 0.5)))[:1]:
        found = f"from {onset_s[row]:g} s to {offset_s[row]:g} s at MIDI pitch {pitch[row]:g}"
        raise NotewrightError(f"{path}: note {row + 1} is impossible: {found}")
    return Notes(
        Note(row[0], row[1], row[2], round(row[3]) if row[3:] else DEFAULT_VELOCITY, part=part)
        for row, part in zip(rows.tolist(), parts or [""] * len(rows), strict=True)
        if row[1] > row[0]
    )


def _part(cell: str) -> str:
    """Return a part's name without a spreadsheet's mark for text. The band's own are read in any case."""
    name = cell.removeprefix("'")
    return name.lower() if name.lower() in PARTS else name


def _pitches_and_unit(table: Table, column: Column) -> tuple[np.ndarray, str]:
    values, unit = pitches(table, column, table.cells(column.index))
    for row in np.flatnonzero(values <= 0)[:1]:
        raise table.error(row, f"{values[row]:g} is not a pitch; leave rests out")
    if column.name in ("pitch", "note") and unit == "hz" and not column.unit:
        unit = None  # These names mean MIDI numbers, so larger values are for the user to explain.
    # A bass line in Hz has the range of MIDI numbers, but not their whole values.
    if unit is None and column.name not in ("pitch", "note") and (values % 1).any():
        if is_low_voice(values, column):
            return values, "hz"
        advice = "name that column pitch for MIDI numbers or frequency for Hz"
        raise NotewrightError(f"{table.path}: the pitches could be either: {advice}, as in {_HEADING}")
    return values, unit or "midi"


def _velocities(table: Table, columns: dict[str, Column]) -> np.ndarray:
    """Return the velocities, or the default where they are missing or not on MIDI's scale."""
    cells = table.cells(columns["velocity"].index) if "velocity" in columns else [""] * len(table.rows)
    values = np.array([to_number(cell) for cell in cells])
    is_valid = (values >= 1) & (values <= HIGHEST_MIDI) & (values > 1).any()
    slips = [row for row in np.flatnonzero(~is_valid).tolist() if cells[row]]
    if slips and is_valid.any():
        problem = f"{cells[slips[0]][:40]!r} is not a velocity from 1 to {HIGHEST_MIDI}"
        _log.warning("%s; such notes get %d", table.error(slips[0], problem), DEFAULT_VELOCITY)
    return np.where(is_valid, values, DEFAULT_VELOCITY)


def _infer_columns(table: Table) -> dict[str, Column]:
    """Return the one layout that fits a table with no heading, or raise.

    Tony and Sonic Visualiser put the pitch second.
    """
    onset_s = table.numbers(0, "onset")
    layouts = []
    for ending, pitch in (1, 2), (2, 1):
        if could_be_pitches(table.cells(pitch)):
            values = np.array([to_number(cell) for cell in table.cells(ending)])
            for role in _ending_roles(onset_s, values, ending == 1 and _from_audacity(table)):
                layouts.append({"onset": Column(0), role: Column(ending), "pitch": Column(pitch)})
    # Whole numbers in a wide table may be a row count, or what stands before a decimal comma.
    if len(layouts) != 1 or (not (onset_s % 1).any() and any(table.cells(3))):
        raise NotewrightError(
            f"{table.path}: cannot tell what the columns are; add the heading {_HOW_TO_STATE}"
        )
    return layouts[0]


def _ending_roles(onset_s: np.ndarray, values: np.ndarray, from_audacity: bool) -> list[str]:
    """Return the roles that a column of times could have: `offset`, `duration`, both or neither."""
    later = values > onset_s
    if from_audacity:
        return ["offset"]
    if not later.all():
        # A few early values among late ones are more likely mistyped offsets.
        return ["duration"] if later.mean() <= 0.5 and np.median(values) <= _LONG_NOTE_S else []
    if np.median(values - onset_s) > _LONG_NOTE_S:
        return []
    # Lengths do not keep growing with the onsets for long.
    one_line = len(onset_s) >= 3 and (values[:-1] <= onset_s[1:]).all()
    return ["offset"] if one_line or onset_s.max() >= _LONG_NOTE_S else ["offset", "duration"]


def _from_audacity(table: Table) -> bool:
    shaped = (len(row) == 3 and all(map(_AUDACITY_TIME.fullmatch, row[:2])) for row in table.rows)
    return (
        table.separator == "\t"
        and all(shaped)
        and all(to_number(a) <= to_number(b) for a, b, _ in table.rows)
    )
