"""Finds what the columns of a label table mean: their roles, their units, and note names."""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats.tables import Table, is_number, is_remark, to_number
from notewright.types import hz_to_midi

HIGHEST_MIDI = 127
# Values that fit both units are taken for Hz if, as MIDI numbers, most would lie above these.
_SOPRANO_TOP_MIDI, _PIANO_TOP_MIDI = 84, 108
LOWEST_HZ, HIGHEST_HZ = 8.0, 20_000.0

# Where a table has several columns for one role, the earliest name here is taken.
_NAMES = {
    "onset": "onset start begin on time timestamp t frame",
    "offset": "offset end stop off",
    "duration": "duration dur length",
    "pitch": "pitch frequency note value label",
    "velocity": "velocity vel",
    "part": "part",
    "confidence": "voiced voicing confidence conf periodicity",
}
_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millisecond milliseconds",
    "hz": "hz hertz",
    "midi": "midi",
    "other": "beat beats tick ticks sample samples frame frames min minutes cent cents khz",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_FREQUENCY = {"frequency", "freq", "f0"}
_FILLERS = {"note", "time", "pitch", "in", "number", "num", "name", "fundamental"}
_NOTE_NAME = re.compile(r"([A-Ga-g])(#{1,2}|b{1,2}|)(-1|\d)(?: ?([+-]\d{1,2})(?: ?c(?:ents?)?)?)?")
_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
# A heading is looked for, and columns are read, only this far into a table.
_MAX_TITLE_ROWS = _MAX_COLUMNS = 50


@dataclass(frozen=True)
class Column:
    index: int
    name: str = ""
    unit: str | None = None


def split_heading(table: Table, expected: str) -> tuple[dict[str, Column] | None, Table]:
    """Return the columns by role, or None if there is no heading, and the rows of values."""
    first = table.first_row_of_values()
    above = [headings_of(row, table.separator) for row in table.rows[: min(first, _MAX_TITLE_ROWS)]]
    known = [len(_roles(headings)) * (not _are_units(headings)) for headings in above]
    if max(known, default=0) < 2:
        return None, _without_heading(table, first, expected)
    row = max(range(len(above)), key=lambda row: (known[row], row))
    headings, start = above[row], row + 1
    if start < len(above) and _are_units(above[start]):
        headings = [
            f"{name} {unit}".strip() for name, unit in zip_longest(headings, above[start], fillvalue="")
        ]
        start += 1
    roles, values = _roles(headings), table.from_row(start)
    _check_heading(table, row, headings, roles, values)
    return roles, values


def _without_heading(table: Table, first: int, expected: str) -> Table:
    """Return the rows of values below any titles, without empty columns."""
    values = table.from_row(first)
    if not values.rows:
        raise NotewrightError(
            f"{table.path}: no labels in it; even an empty table needs the heading {expected}"
        )
    for row, cells in enumerate(table.rows[:first]):
        numbers = [is_number(cell) for cell in cells if cell]
        as_wide = len(numbers) == sum(map(bool, values.rows[0]))
        if not is_remark(cells) and (numbers[0] or (as_wide and any(numbers))):
            raise table.error(
                row, f"a damaged row of values; if it is a title, put the heading {expected} below it"
            )
        if as_wide and len(numbers) > 1 and row == first - 1:
            raise table.error(row, f"unknown column names; name them {expected}")
    used = sorted({column for cells in values.rows for column, cell in enumerate(cells) if cell})[
        :_MAX_COLUMNS
    ]
    return replace(
        values, rows=[[cells[column] for column in used if column < len(cells)] for cells in values.rows]
    )


def seconds(table: Table, column: Column, what: str) -> np.ndarray:
    """Read a column of times, in seconds whether its heading says s or ms."""
    if column.unit not in (None, "s", "ms"):
        raise NotewrightError(
            f"{table.path}: the {what} must be in seconds, or in ms with a name like {what}_ms"
        )
    values = table.numbers(column.index, what) / (1000 if column.unit == "ms" else 1)
    for row in np.flatnonzero(values < 0)[:1]:
        raise table.error(row, f"the {what} is negative")
    return values


def pitches(table: Table, column: Column, cells: list[str]) -> tuple[np.ndarray, str | None]:
    """Return a column's values, and their unit if the heading or the values leave no doubt of it."""
    if column.unit not in (None, "hz", "midi"):
        raise NotewrightError(f"{table.path}: pitches must be MIDI numbers, Hz or note names such as C#4")
    named = {cell: pitch for cell in set(cells) if (pitch := _named_pitch(cell)) is not None}
    values = table.numbers(column.index, "pitch", [str(named.get(c, c)) for c in cells] if named else cells)
    if named:
        for row in [row for row, cell in enumerate(cells) if cell not in named and values[row] > 0][:1]:
            if column.unit == "hz" or not (column.unit or column.name == "pitch"):
                raise table.error(row, "numbers among note names: use only names, or only numbers")
        return values, "midi"
    sounding = values[values > 0]
    # One mistyped MIDI number must not turn all the others into Hz.
    low = sounding[sounding <= HIGHEST_MIDI]
    clearly_hz = not len(low) or len(low) / len(sounding) < (0.8 if len(low) > 10 else 0.5)
    return values, column.unit or ("hz" if clearly_hz else None)


def is_low_voice(values: np.ndarray, column: Column) -> bool:
    """Tell whether values that fit both units are Hz, since as MIDI numbers they would be too high.

    Tools that write no headings write Hz, so above any singer is enough. A column named `pitch` must lie
    above the piano too.
    """
    top = _PIANO_TOP_MIDI if column.name in ("pitch", "note") else _SOPRANO_TOP_MIDI
    return bool(np.median(values[values > 0]) > top)


def as_midi(table: Table, values: np.ndarray, unit: str) -> np.ndarray:
    """Convert pitches in `unit` to MIDI numbers. Values that are not above 0 stay as they are."""
    low, high = (LOWEST_HZ, HIGHEST_HZ) if unit == "hz" else (0, HIGHEST_MIDI + 0.5)
    for row in np.flatnonzero((values > 0) & ((values < low) | (values > high)))[:1]:
        advice = "a pitch in Hz" if unit == "hz" else "a MIDI number; for Hz, name the column frequency"
        raise table.error(row, f"{values[row]:g} is not {advice}")
    return np.where(values > 0, hz_to_midi(np.maximum(values, LOWEST_HZ)), values) if unit == "hz" else values


def could_be_pitches(cells: list[str]) -> bool:
    return all(_named_pitch(cell) is not None or to_number(cell) >= 12 for cell in set(cells))


def _named_pitch(cell: str) -> float | None:
    """Return the MIDI number of a note name, where C4 is 60. Sonic Visualiser adds cents: `A4-12c`."""
    if not (match := _NOTE_NAME.fullmatch(cell)):
        return None
    letter, accidentals, octave, cents = match.groups()
    alteration = accidentals.count("#") - accidentals.count("b") + int(cents or 0) / 100
    return 12 * (int(octave) + 1) + _SEMITONES[letter.upper()] + alteration


def _are_units(cells: list[str]) -> bool:
    return all(cell.lower().strip("()[]-") in ("", *_UNIT_OF) for cell in cells)


def headings_of(row: list[str], separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s,;#%]+(?: [(\[]\w+[)\]])?", " ".join(row))
    # NumPy writes its heading as a remark, with whatever separator its caller typed.
    if len(row) == 1 and row[0].startswith("#"):
        return headings_of(row, " ")
    return row


def _roles(headings: list[str]) -> dict[str, Column]:
    columns = [Column(index, *meaning_of(heading)) for index, heading in enumerate(headings)]
    found = {
        role: [column for name in names.split() for column in columns if column.name == name]
        for role, names in _NAMES.items()
    }
    return {role: candidates[0] for role, candidates in found.items() if candidates}


def meaning_of(heading: str) -> tuple[str, str | None]:
    """Return a heading's name and unit: `Start time (ms)` and `startTime_ms` are `start` in `ms`."""
    words = re.findall(r"f0|[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower())
    if words == ["frame"]:
        return "frame", "other"
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)
    words = [word for word in words if word not in _UNIT_OF]
    core = [word for word in words if word not in _FILLERS]
    if core and _FREQUENCY.issuperset(core):
        return "frequency", unit or "hz"
    if not core and (unit in ("hz", "midi") or "pitch" in words):
        return "frequency" if unit == "hz" else "pitch", unit
    if not core and (unit in ("s", "ms") or "time" in words):
        return "time", unit
    name = " ".join(core) or ("note" if "note" in words else "")
    known = any(name.removesuffix("time") in names.split() for names in _NAMES.values())
    return name.removesuffix("time") if known else name, unit


def _check_heading(
    table: Table, row: int, headings: list[str], roles: dict[str, Column], values: Table
) -> None:
    """Raise if two different columns claim one role, or if a row is wider than the heading."""
    meanings = [meaning_of(heading) for heading in headings]
    for role, column in roles.items():
        rivals = [index for index, meaning in enumerate(meanings) if meaning == (column.name, column.unit)]
        if any(values.cells(index) != values.cells(column.index) for index in rivals[1:]):
            raise table.error(row, f"two columns give the {role}: remove or rename one")
    # Basic Pitch spreads each note's bends over as many cells as they need.
    if headings[-1].lower() != "pitch_bend":
        width = max(index for index, heading in enumerate(headings) if heading) + 1
        for index, cells in enumerate(values.rows):
            if len(cells) > width and any(map(is_number, cells[width:])):
                advice = "name every column; with decimal commas, separate the columns by semicolons"
                raise values.error(index, f"more values than the heading has columns: {advice}")
