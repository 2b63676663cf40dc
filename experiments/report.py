"""Compare runs: one self-contained HTML page, and the same scores as Markdown."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

if not __package__:
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from experiments.folders import RunFolder, write_text
from experiments.mistakes import exit_status
from experiments.reporting.markdown import markdown
from experiments.reporting.runs import find_runs, read_groups
from experiments.reporting.selection import select
from notewright.errors import NotewrightError, unknown


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="run folders, or folders that hold them")
    parser.add_argument("-o", "--out", type=Path, default=Path("report"), help="writes OUT.html and OUT.md")
    parser.add_argument("--baseline", help="the row that the others are tested against (default: the first)")
    parser.add_argument("--scores", nargs="+", default=[], help="report only these, and picture the first")
    options = parser.parse_args(argv)
    return exit_status(
        lambda: print(write_report(find_runs(options.runs), options.out, options.baseline, options.scores))
    )


def write_report(
    folders: Sequence[RunFolder],
    out: Path,
    baseline: str | None = None,
    scores: Sequence[str] = (),
    unfinished: Sequence[str] = (),
) -> str:
    """Write the report's files, and return the text to show in the terminal."""
    # SciPy and Matplotlib are slow to import, and a sweep needs them only at its end.
    from experiments.reporting import score_tables as tables
    from experiments.reporting.html_report import html_report
    from experiments.reporting.picture import pictures

    groups, unscored = read_groups(folders)
    if not groups:
        raise NotewrightError(f"{folders[0].path}: no run has scores yet")
    if baseline is not None and baseline not in [group.label for group in groups]:
        raise unknown("baseline", baseline, [group.label for group in groups])
    groups.sort(key=lambda group: group.label != baseline)
    selection = select(groups, scores)
    leading, further = tables.main_tables(groups, selection), tables.further_tables(groups, selection)
    recordings = tables.recording_tables(groups, selection)
    left_out = [*unfinished, *unscored]
    stem = str(out.expanduser()).removesuffix(".html").removesuffix(".md")
    write_text(Path(f"{stem}.md"), markdown([*leading, *further, *recordings], left_out))
    folded = [*leading[1:], *further, tables.settings_table(groups)]
    html = html_report(groups, pictures(groups, selection), leading[0], recordings, folded, left_out)
    write_text(Path(f"{stem}.html"), html)
    return f"{markdown(leading, left_out)}\nWrote {stem}.html and {stem}.md"


if __name__ == "__main__":
    sys.exit(main())
