"""Writes a report as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from experiments.folders import read_metrics
from experiments.reporting.picture import Picture
from experiments.reporting.runs import Group
from experiments.reporting.score_tables import ScoreTable, pieces

_TEMPLATE = Path(__file__).with_name("html_report.html")
# A table with more scores than this is split, so that it fits the page.
_MOST_COLUMNS = 4
_CURVES = ("train/loss", "val/loss", "val/score")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_LINES = ("solid", "dashed", "dotted")


def html_report(
    groups: Sequence[Group],
    pictures: Sequence[Picture],
    scores: ScoreTable,
    recordings: Sequence[ScoreTable],
    folded: Sequence[ScoreTable],
    left_out: Sequence[str],
) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        baseline=groups[0].label,
        pictures=pictures,
        scores=scores,
        recordings=recordings,
        folded=folded,
        pieces=partial(pieces, most=_MOST_COLUMNS),
        curves={metric: picture for metric in _CURVES if (picture := _curve(groups, metric))},
        legend=[(group.label, *_style(number)) for number, group in enumerate(groups)],
        left_out=left_out,
    )


def _style(number: int) -> tuple[str, str]:
    return _COLOURS[number % len(_COLOURS)], _LINES[number // len(_COLOURS) % len(_LINES)]


def _curve(groups: Sequence[Group], metric: str) -> str | None:
    """Plot a metric with a line for each run, as an SVG in base 64. The page has the legend."""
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
    if metric == "val/score":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return base64.b64encode(svg.getvalue()).decode()
