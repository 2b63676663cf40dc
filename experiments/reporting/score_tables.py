"""Builds a report's tables as plain text and numbers, which each format then writes."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from experiments.reporting.differences import paired_difference, spread
from experiments.reporting.runs import Column, Group
from experiments.reporting.score_names import scale
from experiments.reporting.selection import Selection

SEEDS = ("", "seeds")
_SPLIT_NAMES = {"test": "Test", "val": "Validation"}
_RECORDINGS_LISTED = 5


@dataclass(frozen=True)
class Cell:
    text: str = "-"
    value: float | None = None
    detail: str = ""
    """The value's standard deviation or interval."""


@dataclass(frozen=True)
class ScoreTable:
    title: str
    note: str
    columns: list[Column]
    rows: list[tuple[str, list[Cell]]]
    rows_are: str = "run"


def main_tables(groups: Sequence[Group], selection: Selection) -> list[ScoreTable]:
    """Return the table of main scores, and that of their differences if there are rows to compare."""
    split, columns = selection.split, selection.main
    scores = _scores(f"{_SPLIT_NAMES[split]} scores", groups, split, columns, with_published=True)
    return [scores, *_filled([_differences(f"Difference from {groups[0].label}", groups, split, columns)])]


def further_tables(groups: Sequence[Group], selection: Selection) -> list[ScoreTable]:
    split, unmeasured = selection.split, selection.unmeasured
    rest = [column for column in selection.measured[split] if column not in selection.main]
    tables = [
        _scores("Other scores", groups, split, rest, with_published=True),
        _differences(f"Other differences from {groups[0].label}", groups, split, rest),
        ScoreTable("Published, not measured here", "In %.", unmeasured, _published(groups, unmeasured)),
    ]
    for other, columns in selection.measured.items():
        if other != split:
            tables.append(_scores(f"{_SPLIT_NAMES[other]} scores", groups, other, columns))
    return _filled(tables)


def recording_tables(groups: Sequence[Group], selection: Selection) -> list[ScoreTable]:
    """Return a table for each row, of the recordings on which it differs most from the baseline."""
    tables, baseline = [], groups[0]
    note = "The recordings that differ most from the baseline, in %, averaged over seeds."
    for group in groups[1:]:
        for score in dict.fromkeys(name for _, name in selection.pictured):
            pairs: dict[str, tuple[float, float]] = {}
            for column in (column for column in selection.pictured if column[1] == score):
                before, after = (each.by_recording(selection.split, column) for each in (baseline, group))
                pairs |= {
                    f"{column[0]}/{name}": (before[name], after[name]) for name in after if name in before
                }
            gaps = {
                name: after - before for name, (before, after) in pairs.items() if abs(after - before) > 0
            }
            rows = [
                (name, [*(_mean([value]) for value in pairs[name]), Cell(f"{gaps[name]:+.1f}", gaps[name])])
                for name in sorted(gaps, key=lambda name: -abs(gaps[name]))[:_RECORDINGS_LISTED]
            ]
            columns = [("", "baseline"), ("", "this row"), ("", "difference")]
            tables.append(ScoreTable(f"{group.label}: {score}", note, columns, rows, "recording"))
    return _filled(tables)


def settings_table(groups: Sequence[Group]) -> ScoreTable:
    settings = [group.runs[0].settings for group in groups]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]
    rows = [
        (group.label, [_setting(each, key) for key in differing] + [Cell(_folder_names(group))])
        for group, each in zip(groups, settings, strict=True)
    ]
    return ScoreTable("Settings that differ", "", [("", key) for key in [*differing, "folders"]], rows)


def _folder_names(group: Group) -> str:
    return ", ".join(run.folder.path.resolve().name for run in group.runs)


def _setting(settings: Mapping[str, object], key: str) -> Cell:
    if key not in settings:
        return Cell()
    value = settings[key]
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return Cell(text, value if isinstance(value, int | float) and not isinstance(value, bool) else None)


def _filled(tables: Iterable[ScoreTable]) -> list[ScoreTable]:
    return [table for table in tables if table.rows and set(table.columns) - {SEEDS}]


def _scores(
    title: str, groups: Sequence[Group], split: str, columns: list[Column], with_published: bool = False
) -> ScoreTable:
    rows = []
    for group in groups:
        count = sum(split in run.summaries for run in group.runs)
        rows.append(
            (group.label, [Cell(str(count), count), *(_mean(group.by_seed(split, c)) for c in columns)])
        )
    if with_published:
        rows += [(f"{label} (published)", [Cell(), *cells]) for label, cells in _published(groups, columns)]
    unless = ", unless per minute" if any(scale(name) == 1 for _, name in columns) else ""
    note = f"In %{unless}: mean ± standard deviation over seeds."
    return ScoreTable(title, note, [SEEDS, *columns], rows)


def _mean(values: Sequence[float]) -> Cell:
    if not values:
        return Cell()
    return Cell(f"{fmean(values):.1f}", fmean(values), f"± {spread(values):.1f}" if len(values) > 1 else "")


def _published(groups: Sequence[Group], columns: Sequence[Column]) -> list[tuple[str, list[Cell]]]:
    return [
        (group.label, [Cell(f"{figures[c]:g}", figures[c]) if c in figures else Cell() for c in columns])
        for group in groups
        if (figures := group.published).keys() & set(columns)
    ]


def _differences(title: str, groups: Sequence[Group], split: str, columns: list[Column]) -> ScoreTable:
    def cell(group: Group, column: Column) -> Cell:
        found = paired_difference(group.by_recording(split, column), groups[0].by_recording(split, column))
        if found is None:
            return Cell()
        p = "p<0.001" if found.p < 0.001 else f"p={found.p:.3f}"
        return Cell(f"{found.mean:+.1f}", found.mean, f"({found.low:+.1f}, {found.high:+.1f}) {p}")

    note = (
        "In points. Paired t-tests over recordings, each averaged over seeds: mean difference, 95% interval "
        "and p, uncorrected for the number of tests."
    )
    tested = [column for column in columns if groups[0].by_recording(split, column)]
    return ScoreTable(
        title, note, tested, [(g.label, [cell(g, column) for column in tested]) for g in groups[1:]]
    )
