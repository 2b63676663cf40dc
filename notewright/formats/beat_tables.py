"""Reads and writes tables of beats. Other trackers', Sonic Visualiser's and Audacity's are read too."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats import limits
from notewright.formats.beat_places import BAR_AND_PLACE, miscounts, mistyped_times, places_of
from notewright.formats.columns import Column, headings_of, meaning_of, seconds
from notewright.formats.tables import Table, is_number, is_remark, read_table, to_number
from notewright.sheets.bars import BEAT_QUARTERS, beat_quarters, signature_from
from notewright.types import Beats

_HEADING = "time,beat"
# The beat's length states the metre, because a spreadsheet would turn `6/8` into a date.
_LENGTH_NAME = "quarters"
_TIME_NAMES = "time", "onset", "start", "begin", "timestamp", "t", "frame"
_PLACE_WORDS = "downbeat", "beat", "place", "position", "count", "label", "value", "name", "text"
# A mistyped time, or what a spreadsheet or a program leaves in place of one.
_DAMAGED_TIME = re.compile(r"[^a-zA-Z]?\d*[.,]\d|[oOlI][.,]\d|#[A-Z/0]+[!?]?$|#+$|(?i:nan|n/a|err:\d+)$")
# A median step outside these is more likely another kind of table, milliseconds or samples.
_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.1, 10.0

_log = logging.getLogger(__name__)


def write_beats(path: Path, beats: Beats) -> None:
    """Write `time,beat`, and the column `quarters` if the beats have a time signature of their own."""
    name, length = "", ""
    if beats.signature is not None:
        name, length = f",{_LENGTH_NAME}", f",{beat_quarters(beats.signature):g}"
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", newline="") as file:
        file.write(f"{_HEADING}{name}\n")
        for time_s, place in zip(beats.time_s, beats.place, strict=True):
            if time_s >= 0:  # A given downbeat may lie before the audio, and a label cannot.
                file.write(f"{time_s:.6f},{place or ''}{length}\n")


def read_beats(path: Path | str, *, strict: bool = True) -> Beats:
    """Read a beat's time from each row, and its place in the bar if a column gives it.

    A slip of editing, such as a beat marked twice or a mistyped count, is an error that names its line.
    Without `strict`, as for a corpus's labels, it is logged as a warning.
    """
    table = _with_decimal_commas(_without_numbered_heading(read_table(Path(path), limits.MAX_NOTES)))
    first = next((at for at, row in enumerate(table.rows) if _holds_a_time(row)), len(table.rows))
    values = table.from_row(first)
    time, labels, quarters = _named_columns(table, first, values) or _unnamed_columns(table, first, values)
    time_s = seconds(values, time, "time")
    order = np.argsort(time_s, kind="stable")
    place, mislabelled = places_of([labels[row] for row in order])
    kept = _each_once(time_s[order], place)
    beats = Beats(time_s[order[kept]], place[kept])
    _check_step(table.path, beats.time_s)

    slips = [*mistyped_times(time_s), *((order[at], problem) for at, problem in mislabelled)]
    slips += [(order[kept[at]], problem) for at, problem in miscounts(beats.time_s, beats.place)]
    if slips and strict:
        raise values.error(*slips[0])
    if slips:
        _log.warning("%s", values.error(*slips[0]))
    return beats if quarters is None else replace(beats, signature=signature_from(beats, quarters))


def _check_step(path: Path, time_s: np.ndarray) -> None:
    step_s = np.median(np.diff(time_s)) if len(time_s) > 1 else 1
    if step_s < _SHORTEST_STEP_S:
        raise NotewrightError(f"{path}: the times are too close together to be beats")
    if step_s > _LONGEST_STEP_S:
        raise NotewrightError(f"{path}: the times are far apart: give seconds, or name the column time_ms")


def _holds_a_time(row: list[str]) -> bool:
    return not is_remark(row) and is_number(next(filter(None, row)))


def _without_numbered_heading(table: Table) -> Table:
    """Drop the heading `,0,1` that pandas writes over unnamed columns."""
    first = table.rows[0] if len(table.rows) > 1 and table.rows[1][0] else []
    return table.from_row(1) if first == ["", *map(str, range(len(first) - 1))] else table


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


def _named_columns(table: Table, first: int, values: Table) -> tuple[Column, list[str], float | None] | None:
    """Return the column of times, each row's label and the beat's length; None if no heading names a time."""
    for row in reversed(range(first)):
        headings = headings_of(table.rows[row], table.separator)
        if (time := _time_column(headings)) is None:
            continue
        if any(meaning_of(heading)[0] in ("pitch", "frequency") for heading in headings):
            raise table.error(row, f"a table of pitches, not of beats; name the columns {_HEADING}")
        _check_titles(table, range(row + 1, first), widths=range(1, len(headings) + 1))
        others = [(at, name.lower()) for at, name in enumerate(headings) if at != time.index]
        length = next((at for at, name in others if _LENGTH_NAME in name), None)
        named = (
            values.cells(at) for word in _PLACE_WORDS for at, name in others if word in name and at != length
        )
        labels = next(filter(any, named), [""] * len(values.rows))
        return time, labels, None if length is None else _beat_length(values, length)
    return None


def _beat_length(values: Table, column: int) -> float | None:
    """Return the one length, in quarter notes, that the column gives. Rows may leave it empty."""
    given = [(row, to_number(cell)) for row, cell in enumerate(values.cells(column)) if cell]
    for row, length in given:
        if length not in BEAT_QUARTERS:
            lengths = ", ".join(f"{each:g}" for each in BEAT_QUARTERS)
            raise values.error(row, f"a beat lasts one of {lengths} {_LENGTH_NAME}")
        if length != given[0][1]:
            raise values.error(row, f"all beats must last the same number of {_LENGTH_NAME}")
    return given[0][1] if given else None


def _unnamed_columns(table: Table, first: int, values: Table) -> tuple[Column, list[str], None]:
    """Return the column of times and each row's label, for a table with no known heading.

    The time comes first, but for counts such as row numbers. Audacity has an end time after it.
    """
    if not values.rows:
        raise NotewrightError(
            f"{table.path}: no beats in it; even an empty table needs the heading {_HEADING}"
        )
    used = sorted({column for cells in values.rows for column, cell in enumerate(cells) if cell})
    _check_titles(table, range(first), widths=range(len(used), len(used) + 1))
    time = used[0]
    if _is_a_count(values.cells(time)):
        time = next((column for column in used[1:] if _are_times(values.cells(column))), time)
    others = [values.cells(column) for column in used if column != time]
    if others and time == used[0]:
        starts, ends = (np.array([*map(to_number, cells)]) for cells in (values.cells(time), others[0]))
        counts = all(cell.isdigit() or BAR_AND_PLACE.fullmatch(cell) for cell in others[0])
        if (ends == starts).all() or ((ends >= starts).all() and not counts):
            others = others[1:]
    # Of a bar's number and a place in it, the place is the one that starts again.
    readings = [(np.count_nonzero(places_of(cells)[0] == 1), at) for at, cells in enumerate(others)]
    if others and time != used[0] and max(readings)[0] < 2:
        others = []
    return Column(time), others[max(readings)[1]] if others else [""] * len(values.rows), None


def _is_a_count(cells: list[str]) -> bool:
    """Tell whether a column numbers the rows, the bars or the beats of a bar."""
    return len(cells) > 2 and all(map(str.isdecimal, cells)) and np.median(np.diff([*map(float, cells)])) <= 1


def _are_times(cells: list[str]) -> bool:
    """Tell whether a column rises as times do, and is neither a count nor `bar.place`."""
    rises = np.mean(np.diff([*map(to_number, cells)]) > 0) > 0.7
    return bool(rises and not _is_a_count(cells) and np.count_nonzero(places_of(cells)[0] == 1) < 2)


def _check_titles(table: Table, rows: range, widths: range) -> None:
    """Raise if a row above the values is a damaged beat, and not a title or a row of units.

    A row is a beat if it starts as a time does, or if it has a number and one of `widths` of cells.
    """
    for row in rows:
        cells = [cell for cell in table.rows[row] if cell]
        is_beat = _DAMAGED_TIME.match(cells[0]) or (len(cells) in widths and any(map(is_number, cells)))
        if is_beat and not is_remark(cells):
            raise table.error(row, f"the time {cells[0][:40]!r} is not a number")


def _each_once(time_s: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return the indices of one mark for each time, preferring a mark whose place is known."""
    order = np.lexsort((place == 0, time_s))
    return order[np.diff(time_s[order], prepend=-1) > 0]
