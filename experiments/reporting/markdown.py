"""Writes a report's tables as Markdown."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.reporting.score_tables import ScoreTable

_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")


def markdown(tables: Sequence["ScoreTable"], left_out: Sequence[str]) -> str:
    blocks = []
    for table in tables:
        lines = [_line([table.rows_are, *(_text(" ".join(column)) for column in table.columns)])]
        lines.append(_line(["---", *["---:"] * len(table.columns)]))
        for label, cells in table.rows:
            lines.append(_line([_text(label), *(f"{cell.text} {cell.detail}".strip() for cell in cells)]))
        blocks += [f"**{_text(table.title)}.** {table.note}".strip(), "\n".join(lines)]
    if left_out:
        blocks.append(f"Unfinished, and left out: {', '.join(map(_text, left_out))}.")
    return "\n\n".join(blocks) + "\n"


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(name: str) -> str:
    """Escape a name, so that Markdown shows it as it is."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(name.split()))
