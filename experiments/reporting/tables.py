"""A report's tables, as text and sort keys that no output format has touched."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtr, stdtrit

from experiments.reporting.runs import SPLITS, Column, Group
from notewright.errors import unknown

_CONFIDENCE = 0.95
_SPLIT_NAMES = {"test": "Test", "val": "Validation"}


@dataclass(frozen=True)
class Cell:
    text: str = "-"
    value: float | None = None
    detail: str = ""
    """Its spread or interval."""


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: list[Column]
    rows: list[tuple[str, list[Cell]]]


@dataclass(frozen=True)
class Difference:
    mean: float
    low: float
    high: float
    p: float


def paired_difference(scores: Mapping[str, float], baseline: Mapping[str, float]) -> Difference | None:
    """Student's paired t-test over the recordings that both have."""
    differences = [scores[name] - baseline[name] for name in scores if name in baseline]
    if len(differences) < 2:
        return None
    mean, freedom = fmean(differences), len(differences) - 1
    error = _spread(differences) / len(differences) ** 0.5
    margin = float(stdtrit(freedom, (1 + _CONFIDENCE) / 2)) * error
    p = 2 * float(stdtr(freedom, -abs(mean) / error)) if error else float(mean == 0)
    return Difference(mean, mean - margin, mean + margin, p)


def score_tables(groups: Sequence[Group], wanted: Sequence[str]) -> tuple[list[Table], list[Table]]:
    """The tables of the test data, or failing that of validation; and the remaining ones."""
    measured = {
        split: list(dict.fromkeys(c for g in groups for run in g.runs for c in run.summaries.get(split, {})))
        for split in SPLITS
    }
    names = {name for columns in measured.values() for _, name in columns}
    for name in wanted:
        if name not in names:
            raise unknown("score", name, names)

    def chosen(columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if not wanted or column[1] in wanted]

    first, *others = (split for split in SPLITS if measured[split])
    columns = chosen(measured[first])
    leading = [_scores(groups, first, columns), _differences(groups, first, columns)]
    leading[0].rows.extend(
        (f"{label} (published)", [Cell(), *cells]) for label, cells in _published(groups, columns)
    )
    elsewhere = chosen(
        list(dict.fromkeys(c for group in groups for c in group.published if c not in columns))
    )
    leading.append(Table("Published, not measured here", "", elsewhere, _published(groups, elsewhere)))
    further = [_scores(groups, split, chosen(measured[split])) for split in others]
    return [table for table in leading if table.rows], further


def settings_table(groups: Sequence[Group]) -> Table:
    settings = [group.runs[0].settings for group in groups]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]
    rows = [
        (group.label, [_setting(each, key) for key in differing] + [Cell(_folder_names(group))])
        for group, each in zip(groups, settings, strict=True)
    ]
    return Table("Settings that differ", "", [("", key) for key in [*differing, "folders"]], rows)


def _folder_names(group: Group) -> str:
    return ", ".join(run.folder.path.resolve().name for run in group.runs)


def _setting(settings: Mapping[str, object], key: str) -> Cell:
    if key not in settings:
        return Cell()
    value = settings[key]
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return Cell(text, value if isinstance(value, int | float) and not isinstance(value, bool) else None)


def _scores(groups: Sequence[Group], split: str, columns: list[Column]) -> Table:
    rows = []
    for group in groups:
        count = sum(split in run.summaries for run in group.runs)
        rows.append(
            (group.label, [Cell(str(count), count), *(_mean(group.by_seed(split, c)) for c in columns)])
        )
    note = "Mean ± standard deviation over seeds."
    return Table(f"{_SPLIT_NAMES[split]} scores", note, [("", "seeds"), *columns], rows)


def _mean(values: Sequence[float]) -> Cell:
    if not values:
        return Cell()
    return Cell(f"{fmean(values):.3f}", fmean(values), f"± {_spread(values):.3f}" if len(values) > 1 else "")


def _spread(values: Sequence[float]) -> float:
    return stdev(values) if all(abs(value) < float("inf") for value in values) else float("nan")


def _published(groups: Sequence[Group], columns: Sequence[Column]) -> list[tuple[str, list[Cell]]]:
    return [
        (group.label, [Cell(f"{figures[c]:g}", figures[c]) if c in figures else Cell() for c in columns])
        for group in groups
        if (figures := group.published).keys() & set(columns)
    ]


def _differences(groups: Sequence[Group], split: str, columns: list[Column]) -> Table:
    def cell(group: Group, column: Column) -> Cell:
        found = paired_difference(group.by_recording(split, column), groups[0].by_recording(split, column))
        if found is None:
            return Cell()
        p = "p<0.001" if found.p < 0.001 else f"p={found.p:.3f}"
        return Cell(f"{found.mean:+.3f}", found.mean, f"({found.low:+.3f}, {found.high:+.3f}) {p}")

    note = (
        "Paired t-tests over recordings, each averaged over seeds: mean difference, 95% interval and p, "
        "uncorrected for the number of tests."
    )
    rows = [(group.label, [cell(group, column) for column in columns]) for group in groups[1:]]
    return Table(f"Difference from {groups[0].label}", note, columns, rows)
