"""Chooses which scores a report shows, and which of them it leads with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from experiments.reporting.runs import Column, Group
from experiments.reporting.score_names import main_scores, plain_name
from experiments.reporting.scorings import SPLITS
from notewright.errors import unknown


@dataclass(frozen=True)
class Selection:
    split: str
    """The split that leads: `test`, or `val` if no run was tested."""
    measured: dict[str, list[Column]]
    """Each split's columns."""
    unmeasured: list[Column]
    """The columns that have only a published figure."""
    main: list[Column]
    pictured: list[Column]


def select(groups: Sequence[Group], wanted: Sequence[str]) -> Selection:
    """Select all the scores, led by each paper's main ones, or only those that are `wanted`."""
    runs = [run for group in groups for run in group.runs]
    names = {name for run in runs for split in SPLITS for _, name in run.summary(split)}
    for name in wanted:
        if name not in names:
            raise unknown("score", name, names)

    def chosen(columns: Iterable[Column]) -> list[Column]:
        return [column for column in dict.fromkeys(columns) if not wanted or column[1] in wanted]

    splits = [split for split in SPLITS if any(run.summary(split) for run in runs)]
    measured = {split: chosen(c for run in runs for c in run.summary(split)) for split in splits}
    columns, published = measured[splits[0]], chosen(c for group in groups for c in group.published)
    by_run = [dict.fromkeys(name for _, name in run.summary(splits[0])) for run in runs]
    leading = [list(wanted) or main_scores(names) for names in by_run if names]
    main_names = list(dict.fromkeys(name for names in leading for name in names))
    main = [(corpus, name) for corpus in dict(columns) for name in main_names]
    main += [column for column in published if plain_name(column[1]) in main_names]
    return Selection(
        splits[0],
        measured,
        [column for column in published if column not in columns],
        [column for column in chosen(main) if column in columns],
        [column for column in columns if any(column[1] == names[0] for names in leading)],
    )
