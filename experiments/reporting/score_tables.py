"""Builds a report's tables as plain text and numbers, which each format then writes."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from experiments.reporting.differences import paired_difference, spread
from experiments.reporting.runs import Column, Group
from experiments.reporting.score_names import scale
from experiments.reporting.selection import Selection

SEEDS = ("", "seeds")
SEEN_MARK = "†"
# The names of the columns that count a corpus's recordings: those scored, and those shared with the baseline.
_RECORDINGS, _PAIRS = "recordings", "pairs"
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

    def with_columns(self, columns: Sequence[Column]) -> "ScoreTable":
        """Return these columns of the table, without the rows that have no score in them."""
        places = [self.columns.index(column) for column in columns]
        scores = [place for place in places if not is_count(self.columns[place])]
        rows = [
            (label, [cells[place] for place in places])
            for label, cells in self.rows
            if any(cells[place] != Cell() for place in scores)
        ]
        return replace(self, columns=list(columns), rows=rows)


def is_count(column: Column) -> bool:
    """Tell whether a column counts seeds or recordings, and so holds no score."""
    return column == SEEDS or column[1] in (_RECORDINGS, _PAIRS)


def pieces(table: ScoreTable, most: int) -> Iterator[ScoreTable]:
    """Split a table into pieces of at most `most` scores, each of one corpus and titled by it."""
    seeds = [SEEDS] if SEEDS in table.columns else []
    for corpus in dict(column for column in table.columns if not is_count(column)):
        own = [column for column in table.columns if column[0] == corpus and column != SEEDS]
        scores, counts = [each for each in own if not is_count(each)], list(filter(is_count, own))
        for part in np.array_split(range(len(scores)), -(-len(scores) // most)):
            piece = table.with_columns([*seeds, *(scores[index] for index in part), *counts])
            if piece.rows:
                yield replace(piece, title=corpus, note="")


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
    corpora, rows, is_marked = list(dict(columns)), [], False
    for group in groups:
        scorings = {corpus: group.scorings(split, corpus) for corpus in corpora}
        marks = {corpus: SEEN_MARK * any(each.seen for each in scorings[corpus]) for corpus in corpora}
        is_marked |= any(marks.values())
        seeds = sum(bool(run.summary(split)) for run in group.runs)
        cells = [Cell(str(seeds), seeds)]
        for column in columns:
            values = group.by_seed(split, column)
            cell = _mean(values, marks[column[0]])
            # Not every seed need have been scored on every corpus.
            fewer = f" [{len(values)}]" if 0 < len(values) < seeds else ""
            cells.append(replace(cell, detail=f"{cell.detail}{fewer}".strip()))
        cells += [_count(len(found[0].recordings) if found else 0) for found in scorings.values()]
        rows.append((group.label, cells))
    if with_published:
        for label, figures in _published(groups, columns):
            rows.append((f"{label} (published)", [Cell(), *figures, *(Cell() for _ in corpora)]))
    unless = ", unless per minute" if any(scale(name) == 1 for _, name in columns) else ""
    note = f"In %{unless}: mean ± standard deviation over seeds."
    if any("[" in cell.detail for _, cells in rows for cell in cells):
        note += " Where only some seeds have a score, their number follows in brackets."
    if is_marked:
        note += f" {SEEN_MARK} Includes recordings that the weights were trained or validated on."
    return ScoreTable(title, note, [SEEDS, *columns, *((corpus, _RECORDINGS) for corpus in corpora)], rows)


def _mean(values: Sequence[float], mark: str = "") -> Cell:
    if not values:
        return Cell()
    detail = f"± {spread(values):.1f}" if len(values) > 1 else ""
    return Cell(f"{fmean(values):.1f}{mark}", fmean(values), detail)


def _count(number: int) -> Cell:
    return Cell(str(number), number) if number else Cell()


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
        is_seen = any(each.seen for row in (group, groups[0]) for each in row.scorings(split, column[0]))
        return Cell(
            f"{found.mean:+.1f}{SEEN_MARK * is_seen}",
            found.mean,
            f"({found.low:+.1f}, {found.high:+.1f}) {p}",
        )

    def pairs(group: Group, corpus: str) -> Cell:
        own, baseline = (row.scorings(split, corpus) for row in (group, groups[0]))
        return _count(len(own[0].recordings & baseline[0].recordings) if own else 0)

    note = (
        "In points. Paired t-tests over recordings, each averaged over seeds: mean difference, 95% interval "
        "and p, uncorrected for the number of tests."
    )
    tested = [column for column in columns if groups[0].by_recording(split, column)]
    corpora = list(dict(tested))
    rows = [
        (
            group.label,
            [*(cell(group, column) for column in tested), *(pairs(group, each) for each in corpora)],
        )
        for group in groups[1:]
    ]
    return ScoreTable(title, note, [*tested, *((corpus, _PAIRS) for corpus in corpora)], rows)
