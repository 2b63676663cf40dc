"""The report as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from experiments.folders import read_metrics
from experiments.reporting.runs import Group
from experiments.reporting.tables import Table

_TEMPLATE = Path(__file__).with_name("page.html")
_CURVES = ("train/loss", "val/loss", "val/score")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_LINES = ("solid", "dashed", "dotted")


def page(groups: Sequence[Group], tables: Sequence[Table], left_out: Sequence[str]) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        tables=tables,
        corpus_spans=_corpus_spans,
        curves={metric: picture for metric in _CURVES if (picture := _curve(groups, metric))},
        legend=[(group.label, *_style(number)) for number, group in enumerate(groups)],
        left_out=left_out,
    )


def _corpus_spans(table: Table) -> list[tuple[str, int]]:
    return [(corpus, len(list(same))) for corpus, same in groupby(corpus for corpus, _ in table.columns)]


def _style(number: int) -> tuple[str, str]:
    return _COLOURS[number % len(_COLOURS)], _LINES[number // len(_COLOURS) % len(_LINES)]


def _curve(groups: Sequence[Group], metric: str) -> str | None:
    """One line for each run, as an SVG in base 64. Names stay out of it, in the page's own legend."""
    figure = Figure(figsize=(5, 3.2), layout="constrained")
    axes = figure.subplots()
    for number, group in enumerate(groups):
        colour, line = _style(number)
        for run in group.runs:
            if rows := [row for row in read_metrics(run.folder.metrics) if metric in row]:
                steps, values = [row["step"] + 1 for row in rows], [row[metric] for row in rows]
                axes.plot(steps, values, color=colour, ls=line, lw=1.2, marker="." if len(rows) < 20 else "")
    if not axes.lines:
        return None
    axes.set(xlabel="step", title=metric)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()
