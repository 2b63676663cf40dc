"""Score transcriptions against labels with mir_eval: two files, or two folders."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from notewright.cli.messages import report, say
from notewright.errors import NotewrightError
from notewright.files import printable, visible_files
from notewright.types import NO_BEATS, Labels

Scores = dict[str, float]
Pair = tuple[str, Labels, Labels]
"""A recording's name, its reference and its estimate."""
_KINDS = ".notes.csv, .f0.csv, .beats.csv, .jams or .mid"
_SHORT_NAMES = {
    "onset": "onset",
    "onset_pitch": "+pitch",
    "onset_pitch_offset": "+offset",
    "voicing_recall": "VR",
    "voicing_false_alarm": "VFA",
    "raw_pitch_accuracy": "RPA",
    "raw_chroma_accuracy": "RCA",
    "overall_accuracy": "OA",
    "beat": "beat",
    "downbeat": "downbeat",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("references", type=Path, metavar="REFERENCE", help=f"a label file, or a folder of {_KINDS} files")
    add("estimates", type=Path, metavar="ESTIMATE", help="a file, or a folder of files with the same names")
    add("--json", action="store_true", help="print the means as one JSON object, in place of the table")


def run(arguments: argparse.Namespace) -> int:
    reference, estimate = arguments.references, arguments.estimates
    for path in reference, estimate:
        if not path.exists():
            raise NotewrightError(f"{path}: not a folder or a file")
    if reference.is_dir() != estimate.is_dir():
        raise NotewrightError(f"{reference} and {estimate}: give two files or two folders")
    if reference.is_dir():
        rows, missing = _scored(_paired_folders(reference, estimate))
        problem = f"no file has the name and the kind of labels (notes, f0 or beats) of one in {reference}"
    else:
        rows, missing = _scored([_paired_files(reference, estimate)])
        problem = f"has no labels of the kind (notes, f0 or beats) that {reference} has"
    if not rows:
        raise NotewrightError(f"{estimate}: {problem}")
    columns = {name: [row[name] for row in rows.values() if name in row] for name in _SHORT_NAMES}
    means = {name: sum(values) / len(values) for name, values in columns.items() if values}
    if missing:
        report(f"{len(missing)} of {len(rows)} recordings have no estimate and score 0, such as {missing[0]}")
    if arguments.json:
        percentages = {name: round(100 * value, 1) for name, value in means.items()}
        say(json.dumps({"recordings": len(rows), "missing": len(missing), **percentages}))
    else:
        _print_table([*rows.items(), (f"mean of {len(rows)} (%)", means)], list(means))
    return 0


def _paired_files(reference: Path, estimate: Path) -> Pair:
    """Read two label files. The one whose name tells its kind is read first, and so tells the other's."""
    from notewright.formats.labels import label_stem, read_label_file

    name = label_stem(reference) or reference.stem
    if label_stem(estimate):
        found = read_label_file(estimate, signed_f0=True)
        return name, read_label_file(reference, like=found), found
    wanted = read_label_file(reference)
    return name, wanted, read_label_file(estimate, like=wanted, signed_f0=True)


def _paired_folders(reference: Path, estimate: Path) -> Iterator[Pair]:
    from notewright.formats.labels import read_labels

    references = label_files(reference, without=estimate)
    estimates = label_files(estimate, without=reference)
    for name, paths in references.items():
        yield name, read_labels(paths), read_labels(estimates.get(name, []), signed_f0=True)


def label_files(folder: Path, without: Path) -> dict[str, list[Path]]:
    """Find each recording's label files, by its path in the folder without the ending.

    Files in `without` are skipped, since one folder may lie inside the other.
    """
    from notewright.formats.labels import label_stem

    root, other = folder.resolve(), without.resolve()
    files = defaultdict(list)
    for path in visible_files(folder):
        relative = path.relative_to(folder)
        in_other = root in other.parents and other in (root / relative).parents
        if (stem := label_stem(path)) and not in_other:
            files[(relative.parent / stem).as_posix()].append(path)
    if not files:
        raise NotewrightError(f"{folder}: no {_KINDS} files in this folder")
    return dict(files)


def _scored(pairs: Iterable[Pair]) -> tuple[dict[str, Scores], list[str]]:
    """Return each recording's scores, and the names of those that have no estimate.

    A kind of label is scored if any estimate has it. A recording whose estimate lacks it then scores 0.
    """
    from notewright.metrics.beats import beat_scores, has_bars
    from notewright.metrics.melody import melody_scores
    from notewright.metrics.notes import note_scores

    by_kind: dict[str, dict[str, Scores | None]] = defaultdict(dict)
    for name, wanted, found in pairs:
        if wanted.notes is not None:
            by_kind["notes"][name] = None if found.notes is None else note_scores(wanted.notes, found.notes)
        if wanted.f0 is not None:
            by_kind["f0"][name] = None if found.f0 is None else melody_scores(wanted.f0, found.f0)
        if wanted.beats is not None:
            both = beat_scores(wanted.beats, found.beats or NO_BEATS)
            has = {
                "beat": found.beats is not None,
                "downbeat": found.beats is not None and has_bars(found.beats),
            }
            for kind, score in both.items():
                by_kind[kind][name] = {kind: score} if has[kind] else None

    rows: dict[str, Scores] = {}
    missing = set()
    for kind, results in by_kind.items():
        if (example := next(filter(None, results.values()), None)) is not None:
            for name, scores in results.items():
                rows.setdefault(name, {}).update(scores or dict.fromkeys(example, 0.0))
            missing |= {name for name, scores in results.items() if scores is None and kind != "downbeat"}
    return rows, sorted(missing)


def _print_table(rows: list[tuple[str, Scores]], columns: list[str]) -> None:
    width = max(len(printable(name)) for name, _ in rows)
    say("recording".ljust(width) + "".join(_SHORT_NAMES[column].rjust(9) for column in columns))
    for name, scores in rows:
        cells = (f"{100 * scores[column]:.1f}" if column in scores else "-" for column in columns)
        say(printable(name).ljust(width) + "".join(cell.rjust(9) for cell in cells))
