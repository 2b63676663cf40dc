"""Compare runs: one self-contained HTML page, and the same scores as Markdown, LaTeX and CSV."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

if not __package__:
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from experiments.folders import RunFolder, write_csv, write_text
from experiments.mistakes import exit_status
from experiments.reporting.markdown import markdown
from experiments.reporting.runs import Group, find_runs, read_groups
from experiments.reporting.selection import select
from notewright.errors import NotewrightError, unknown


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="run folders, or folders that hold them")
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("report"), help="writes OUT.html, .md, .tex and .csv"
    )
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
    from experiments.reporting.latex import FIRST_LINE, latex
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
    out = out.expanduser()
    stem = str(out.with_suffix("") if out.suffix in (".html", ".md", ".tex", ".csv") else out)
    write_text(Path(f"{stem}.md"), markdown([*leading, *further, *recordings], left_out))
    folded = [*leading[1:], *further, tables.settings_table(groups)]
    html = html_report(groups, pictures(groups, selection), leading[0], recordings, folded, left_out)
    write_text(Path(f"{stem}.html"), html)
    written, remarks = [f"{stem}.html", f"{stem}.md"], []
    for path, opening, write in (
        (Path(f"{stem}.tex"), FIRST_LINE, lambda path: write_text(path, latex(leading, left_out))),
        (Path(f"{stem}.csv"), "row,run,seed,", lambda path: write_csv(path, _run_rows(groups, scores))),
    ):
        # `-o paper` must not replace the paper itself.
        if path.exists() and not path.read_bytes().startswith(opening.encode()):
            remarks.append(f"{path} was left as it is, since no report wrote it: choose another -o")
        else:
            write(path)
            written.append(str(path))
    return "\n".join([markdown(leading, left_out), f"Wrote {', '.join(written)}", *remarks])


def _run_rows(groups: Sequence[Group], wanted: Sequence[str]) -> list[dict[str, object]]:
    """Return a line for each run, split and corpus, with its scores as the run stored them."""
    return [
        {
            "row": group.label,
            "run": run.folder.path.resolve().name,
            "seed": run.config.get("seed_everything"),
            "split": scoring.split,
            "corpus": scoring.corpus,
            "recordings": len(scoring.recordings),
            "seen": scoring.seen,
            **{name: round(x, 10) for name, x in scoring.summary.items() if not wanted or name in wanted},
        }
        for group in groups
        for run in group.runs
        for scoring in run.scorings.values()
    ]


if __name__ == "__main__":
    sys.exit(main())
