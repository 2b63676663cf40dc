"""Writes a report's tables as LaTeX, for a paper to `\\input`."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import isfinite

from experiments.reporting.score_names import is_error
from experiments.reporting.score_tables import SEEDS, SEEN_MARK, Cell, ScoreTable, is_count, pieces
from notewright.metrics.names import short_name

FIRST_LINE = r"% Written by Notewright's report. It needs \usepackage{booktabs}."
# Corpora stand side by side up to this many scores, which fit the text width of a plain article.
_MOST_SCORES = 4
_MOST_DIFFERENCES = 3
# A longer row name is wrapped.
_LONGEST_UNWRAPPED = 16
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    SEEN_MARK: r"\textsuperscript{\dag}",
}


def latex(tables: Sequence[ScoreTable], left_out: Sequence[str]) -> str:
    """Return a `table` environment for each table, or several where it is too wide for a page."""
    blocks = [FIRST_LINE]
    for table in tables:
        for part in _parts(table, _MOST_SCORES if SEEDS in table.columns else _MOST_DIFFERENCES):
            unfinished = f" Unfinished, and left out: {', '.join(left_out)}." if left_out else ""
            caption = _text(f"{table.title}. {table.note}{unfinished}")
            blocks.append(_table(part, f"{caption} $n$ is the number of recordings."))
    return "\n\n".join(blocks) + "\n"


def _parts(table: ScoreTable, most: int) -> Iterator[ScoreTable]:
    """Split a table by corpus, and join neighbouring corpora again while they have `most` scores or fewer."""
    columns: list[tuple[str, str]] = []
    for piece in pieces(table, most):
        if sum(not is_count(column) for column in columns + piece.columns) > most:
            yield table.with_columns(columns)
            columns = []
        columns += [column for column in piece.columns if column not in columns]
    if columns:
        yield table.with_columns(columns)


def _table(table: ScoreTable, caption: str) -> str:
    corpora, rules, first = [""], [], 2
    for corpus, columns in groupby(corpus for corpus, _ in table.columns):
        count = len(list(columns))
        corpora.append(rf"\multicolumn{{{count}}}{{c}}{{{_text(corpus)}}}" if corpus else "")
        rules += [rf"\cmidrule(lr){{{first}-{first + count - 1}}}"] if corpus else []
        first += count
    best = _best(table)
    rows = [
        [_row_name(label), *(_cell(cell, top) for cell, top in zip(cells, best, strict=True))]
        for label, cells in table.rows
    ]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\small\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{caption}}}",
            r"\smallskip",
            rf"\begin{{tabular}}{{@{{}}l{'r' * len(table.columns)}@{{}}}}",
            r"\toprule",
            _line(corpora) + " " + "".join(rules),
            _line(["", *(_heading(column) for column in table.columns)]),
            r"\midrule",
            *map(_line, rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _row_name(label: str) -> str:
    if len(label) > _LONGEST_UNWRAPPED:
        # Settings such as model.decoder.onset_threshold=0.3 have no spaces to break at.
        breakable = re.sub(r"\.(?!\d)|[=/]|\\_", r"\g<0>\\allowbreak{}", _text(label))
        return rf"\parbox[t]{{9em}}{{\raggedright {breakable}\strut}}"
    # The braces keep a name that starts with [ or * from being read as an option of the line break.
    return f"{{{_text(label)}}}"


def _best(table: ScoreTable) -> list[float | None]:
    """Return each column's best measured score, or None where there are no scores to compare."""
    best: list[float | None] = []
    for index, column in enumerate(table.columns):
        # Published rows have no seeds, and tables of differences no such column.
        measured = [
            cells[index].value
            for _, cells in table.rows
            if cells[0].value and SEEN_MARK not in cells[index].text
        ]
        values = [value for value in measured if value is not None and isfinite(value)]
        is_compared = SEEDS in table.columns and not is_count(column) and len(values) > 1
        best.append((min if is_error(column[1]) else max)(values) if is_compared else None)
    return best


def _heading(column: tuple[str, str]) -> str:
    if is_count(column) and column != SEEDS:
        return "$n$"
    name = short_name(column[1])
    # In a paper, a heading such as +offset may stand without the columns that it builds on.
    name = re.sub(r"^\+offset", "+pitch+offset", name)
    name = f"onset{name}".replace("+", " +") if name.startswith("+") else name
    words = _text(name.replace("_", " ")).split(" ")
    return rf"\shortstack[r]{{{_stacked(words)}}}" if len(words) > 1 else words[0]


def _cell(cell: Cell, best: float | None) -> str:
    text = _number(cell.text)
    if best is not None and cell.value == best:
        text = rf"\textbf{{{text}}}"
    if cell.detail.startswith("("):
        interval, _, p = cell.detail.rpartition(" ")
        lines = [text, *(rf"\scriptsize {_number(each)}" for each in (interval, p))]
        return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{_stacked(lines)}\end{{tabular}}"
    return rf"{text}\,{{\scriptsize {_number(cell.detail)}}}" if cell.detail else text


def _stacked(lines: Sequence[str]) -> str:
    return r"\\".join(f"{{{line}}}" for line in lines)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _number(text: str) -> str:
    return "--" if text == "-" else _text(text).replace("-", "$-$")


def _text(name: str) -> str:
    """Escape a name, so that LaTeX prints it as it is."""
    spaced = " ".join("".join(each if each.isprintable() else " " for each in name).split())
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in spaced))
