"""Reads text tables as people save them: any separator, decimal commas, titles, comments, empty rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.text import read_text

# In order of preference. The space stands for any run of white space.
_SEPARATORS = "\t;|, "
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
# The separator is chosen from this much of the file.
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 100_000
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2019": "'", "\u266f": "#", "\u266d": "b"} | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:[ ']\d{3})+(?:[.,]\d+)?)")
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
# Audacity puts a label's frequency range on a line that starts with a backslash. `#N/A` is a cell.
_REMARK = re.compile(r"\\$|```|#(?![A-Z/0]+[!?]?$|#+$)")


@dataclass(frozen=True)
class Table:
    """A file's rows as text, each with its line number for error messages."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    """Where each row is in the file."""
    separator: str

    def from_row(self, first: int) -> "Table":
        """Return the rows from `first` on, without comments."""
        kept = [row for row in range(first, len(self.rows)) if not is_remark(self.rows[row])]
        rows, lines = [self.rows[row] for row in kept], [self.lines[row] for row in kept]
        return Table(self.path, rows, lines, self.separator)

    def first_row_of_values(self) -> int:
        """Return the index of the first row that is not a title, a heading or a comment."""
        for index, row in enumerate(self.rows):
            numbers = [is_number(cell) for cell in row if cell]
            if (2 * sum(numbers) > len(numbers) or all(numbers[:2])) and not is_remark(row):
                return index
        return len(self.rows)

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int, what: str, cells: list[str] | None = None) -> np.ndarray:
        """Parse a column as finite numbers, or raise. If `cells` are given, they are parsed instead."""
        cells = self.cells(column) if cells is None else cells
        try:
            values = np.array([float(cell) if "_" not in cell else np.nan for cell in cells])
        except ValueError:
            self._check_decimal_marks(cells)
            values = np.array([to_number(cell) for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            problem = f"{cells[row][:40]!r} is not a number" if cells[row] else "is missing"
            raise self.error(row, f"the {what} {problem}")
        return values

    def error(self, row: int, message: str) -> NotewrightError:
        return NotewrightError(f"{self.path}: line {self.lines[row]}: {message}")

    def _check_decimal_marks(self, cells: list[str]) -> None:
        """Raise for a cell such as `1,250` whose mark is not the column's usual decimal mark."""
        plain = {mark: [row for row, cell in enumerate(cells) if _has_only(cell, mark)] for mark in ".,"}
        rarest = min(map(len, plain.values()))
        for rows in plain.values():
            for row in rows if len(rows) == rarest else ():
                if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cells[row]):
                    advice = "use one decimal mark throughout, and no thousands separator"
                    raise self.error(row, f"{cells[row]!r} can be read in two ways: {advice}")


def read_table(path: Path, max_rows: int = limits.MAX_ROWS) -> Table:
    """Read every row that is not empty, with its cells trimmed."""
    text = read_text(path)
    # Empty rows do not count, but a file of little else is refused before it is parsed.
    limits.check_count(path, text.count("\n") // 2 - _SAMPLE_ROWS, max_rows, "rows")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if text.lstrip().startswith(("<?xml", "<!DOCTYPE", "{")):
        raise NotewrightError(f"{path}: XML, JSON or rich text, not a table; export it as CSV")
    declared = _DECLARED_SEPARATOR.match(text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(text)
    table = Table(path, [], [], separator)
    try:
        for line, row in islice(_rows(text, separator, strict=True), max_rows + _SAMPLE_ROWS):
            table.rows.append(row)
            table.lines.append(line)
    except csv.Error:
        line = table.lines[-1] + 1 if table.lines else 1
        raise NotewrightError(f"{path}: line {line}: an unclosed quotation mark or a huge cell") from None
    limits.check_count(path, len(table.rows) - table.first_row_of_values(), max_rows, "rows")
    return table


def read_numbers(path: Path, columns: int) -> np.ndarray:
    """Read the first `columns` columns of a table whose layout is known, ignoring its heading."""
    table = read_table(path)
    table = table.from_row(table.first_row_of_values())
    return np.stack([table.numbers(column, f"value in column {column + 1}") for column in range(columns)], 1)


def read_number_stream(path: Path) -> np.ndarray:
    """Read all numbers in order, however many there are on a line."""
    table = read_table(path)
    cells = [(line, cell) for line, row in zip(table.lines, table.rows, strict=True) for cell in row if cell]
    column = Table(path, [[cell] for _, cell in cells], [line for line, _ in cells], table.separator)
    return column.numbers(0, "value")


def is_remark(row: list[str]) -> bool:
    return bool(_REMARK.match(row[0]))


def is_number(cell: str) -> bool:
    return not np.isnan(to_number(cell))


def to_number(cell: str) -> float:
    """Parse a number, or a time such as `1:02.5`. Anything else gives NaN."""
    cell = cell.removeprefix("'")  # A spreadsheet's mark for "keep as text".
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if _GROUPED.fullmatch(cell):
        return float(re.sub(r"[ ']|[.,](?=.*[.,])", "", cell).replace(",", "."))
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + to_number(clock[3])
    return np.nan


def _has_only(cell: str, mark: str) -> bool:
    return mark in cell and ("," if mark == "." else ".") not in cell


def _separator(text: str) -> str:
    """Choose the separator under which the most digits end up in cells that are numbers."""

    def score(separator: str) -> tuple[int, bool]:
        sample = _rows(text[:_SAMPLE_CHARACTERS], separator, strict=False)
        rows = [row for _, row in islice(sample, _SAMPLE_ROWS) if len(row) > 1 and not is_remark(row)]
        return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_number(cell)), bool(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    # Spaces also split titles and words, so they must do much better than a real separator.
    real = max(_SEPARATORS.strip(" "), key=lambda separator: scores[separator])
    return real if scores[real][0] > 0.8 * scores[best][0] else best


def _rows(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line number. With `strict`, a quotation that swallows rows is an error."""
    if separator == " ":
        text = text.replace("\t", " ")
    swallowed_row = re.compile(rf"\n *[\d.,]+{re.escape(separator)}")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        spans_lines = reader.line_num > line
        if strict and spans_lines and any(swallowed_row.search(cell) for cell in row):
            raise csv.Error
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield line, [cell for cell in cells if cell] if separator == " " else cells
        line = reader.line_num + 1


def named_columns(path: Path, names: tuple[str, ...], kind: str) -> tuple[Table, list[int]]:
    """Read the rows under a heading that has all of `names`, and return them with those columns' numbers."""
    table = read_table(path)
    headings = ([name.lower() for name in row] for row in table.rows)
    at, heading = next(((at, row) for at, row in enumerate(headings) if set(names) <= {*row}), (0, []))
    if not heading or not (values := table.from_row(at + 1)).rows:
        raise NotewrightError(f"{path}: a table of {kind} needs the heading {','.join(names)}, and a row")
    return values, [heading.index(name) for name in names]
