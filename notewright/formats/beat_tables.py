"""Reads and writes tables of beats. Other trackers', Sonic Visualiser's and Audacity's are read too."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats import limits
from notewright.formats.columns import Column, headings_of, meaning_of, seconds
from notewright.formats.tables import Table, is_number, is_remark, read_table, to_number
from notewright.sheets.counting import counted_from
from notewright.types import Beats

_HEADING = "time,beat"
_TIME_NAMES = "time", "onset", "start", "begin", "timestamp", "t", "frame"
_PLACE_WORDS = "downbeat", "beat", "place", "position", "count", "label", "value", "name", "text"
# A column with a higher number than this holds something else than places in the bar.
_LONGEST_BAR = 32
# Sonic Visualiser counts in two levels, as in `12.3`.
_BAR_AND_PLACE = re.compile(r"\d+[.:|,](\d\d?)")
_DOWNBEAT = re.compile(r"(db|down ?beat|bar|true)(?![a-z])", re.IGNORECASE)
# A median step outside these is more likely another kind of table, milliseconds or samples.
_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.1, 10.0


def write_beats(path: Path, beats: Beats) -> None:
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.write(f"{_HEADING}\n")
        for time_s, place in zip(beats.time_s, beats.place, strict=True):
            file.write(f"{time_s:.6f},{place or ''}\n")


def read_beats(path: Path) -> Beats:
    """Read a beat's time from each row, and its place in the bar if a column gives it."""
    table = _with_decimal_commas(read_table(Path(path), limits.MAX_NOTES))
    first = next((at for at, row in enumerate(table.rows) if _holds_a_time(row)), len(table.rows))
    values = table.from_row(first)
    time, labels = _named_columns(table, first, values) or _unnamed_columns(table, first, values)
    time_s = seconds(values, time, "time")
    order = np.argsort(time_s, kind="stable")
    beats = _each_once(time_s[order], _places([labels[row] for row in order]))
    if len(beats) > 1:
        step_s = np.median(np.diff(beats.time_s))
        if step_s < _SHORTEST_STEP_S:
            raise NotewrightError(f"{path}: the times are too close together to be beats")
        if step_s > _LONGEST_STEP_S:
            raise NotewrightError(
                f"{path}: the times are far apart: give seconds, or name the column time_ms"
            )
    return beats


def _holds_a_time(row: list[str]) -> bool:
    return not is_remark(row) and is_number(next(filter(None, row)))


def _with_decimal_commas(table: Table) -> Table:
    """Rejoin a lone column of times such as `1,25`, which looks like two columns of whole numbers."""
    rows = [row for row in table.rows if _holds_a_time(row)]
    if table.separator != "," or not all(len(row) <= 2 and "".join(row).isdigit() for row in rows):
        return table
    above = table.rows[: len(table.rows) - len(rows)]
    if above and len(above[-1]) == 2 and _time_column(above[-1]):
        return table
    repeats = len({row[0] for row in rows}) < len(rows)
    if not repeats and all(len(row) == 2 and len(row[1]) == 1 for row in rows):
        return table
    return replace(table, rows=[[",".join(row)] if _holds_a_time(row) else row for row in table.rows])


def _time_column(headings: list[str]) -> Column | None:
    # Here `beat` says what the times are of, and is no unit.
    names = [re.sub(r"(?i)beats?[ _]?(?=time)", "", heading) for heading in headings]
    columns = [Column(index, *meaning_of(name)) for index, name in enumerate(names)]
    return next((column for name in _TIME_NAMES for column in columns if column.name == name), None)


def _named_columns(table: Table, first: int, values: Table) -> tuple[Column, list[str]] | None:
    """Return the column of times and each row's label, or None if no heading names a time."""
    for row in reversed(range(first)):
        headings = headings_of(table.rows[row], table.separator)
        if (time := _time_column(headings)) is None:
            continue
        if any(meaning_of(heading)[0] in ("pitch", "frequency") for heading in headings):
            raise table.error(row, f"a table of pitches, not of beats; name the columns {_HEADING}")
        _check_titles(table, range(row + 1, first), below_heading=True)
        others = [(at, name.lower()) for at, name in enumerate(headings) if at != time.index]
        named = (values.cells(at) for word in _PLACE_WORDS for at, name in others if word in name)
        return time, next(filter(any, named), [""] * len(values.rows))
    return None


def _unnamed_columns(table: Table, first: int, values: Table) -> tuple[Column, list[str]]:
    """Return the column of times and each row's label, for a table with no heading.

    The time comes first and the label last. Audacity has an end time between them.
    """
    if not values.rows:
        raise NotewrightError(
            f"{table.path}: no beats in it; even an empty table needs the heading {_HEADING}"
        )
    _check_titles(table, range(first))
    used = sorted({column for cells in values.rows for column, cell in enumerate(cells) if cell})
    time, others = Column(used[0]), [values.cells(column) for column in used[1:]]
    if others:
        starts, ends = (np.array([*map(to_number, cells)]) for cells in (values.cells(time.index), others[0]))
        counts = all(cell.isdigit() or _BAR_AND_PLACE.fullmatch(cell) for cell in others[0])
        if (ends == starts).all() or ((ends >= starts).all() and not counts):
            others = others[1:]
    # Of a bar's number and a place in it, the place is the one that starts again.
    readings = [(np.count_nonzero(_places(cells) == 1), at) for at, cells in enumerate(others)]
    return time, others[max(readings)[1]] if others else [""] * len(values.rows)


def _check_titles(table: Table, rows: range, below_heading: bool = False) -> None:
    """Raise if a row above the values is a damaged beat, and not a title or a row of units."""
    for row in rows:
        cells = table.rows[row]
        is_beat = re.match(r"[^a-zA-Z]?\d*[.,]\d", cells[0]) or (below_heading and any(map(is_number, cells)))
        if is_beat and not is_remark(cells):
            raise table.error(row, f"the time {cells[0][:40]!r} is not a number")


def _places(labels: list[str]) -> np.ndarray:
    """Return each label's place in its bar, counted from 1.

    All are 0 if the labels say nothing of bars, as a running count, a tempo or `New Point` does not.
    """
    unknown = np.zeros(len(labels), np.int64)
    if any(map(_DOWNBEAT.match, labels)):
        return counted_from(np.array([bool(_DOWNBEAT.match(label)) for label in labels]))
    numbers = np.array([*map(to_number, labels)])
    if (numbers % 1 > 0).any() or np.isnan(numbers).all():
        matches = [_BAR_AND_PLACE.fullmatch(label) for label in labels]
        numbers = np.array([float(match[1]) if match else np.nan for match in matches])
    known = numbers[~np.isnan(numbers)]
    if not len(known) or known.min() < 0 or known.max() > _LONGEST_BAR:
        return unknown
    if known.max() == 1 and (len(known) < len(numbers) or known.min() == 0):
        return counted_from(numbers == 1)
    steps = np.diff(known)
    from_zero = known.min() == 0 and (steps[known[:-1] == 0] == 1).all()
    counts_on = (steps == 1) | ((steps < 0) & (known[1:] <= 1))
    if (len(known) > 7 and (steps >= 0).all()) or counts_on.sum() < len(steps) / 2:
        return unknown
    return np.nan_to_num(numbers + from_zero).astype(np.int64)


def _each_once(time_s: np.ndarray, place: np.ndarray) -> Beats:
    """Merge marks that have the same time, keeping the one whose place is known."""
    order = np.lexsort((place == 0, time_s))
    kept = order[np.diff(time_s[order], prepend=-1) > 0]
    return Beats(time_s[kept], place[kept])
