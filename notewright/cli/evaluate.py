"""Score transcriptions against labels with mir_eval: two files, or two folders."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from notewright.cli.messages import report, say
from notewright.errors import NotewrightError
from notewright.files import printable, visible_files
from notewright.metrics.names import short_name
from notewright.parts import pitched
from notewright.types import NO_BEATS, Labels, Notes

Scores = dict[str, float]
Pair = tuple[str, Labels, Labels]
"""A recording's name, its reference and its estimate."""
_KINDS = ".notes.csv, .f0.csv, .beats.csv, .chords.csv, .jams, .mid or .musicxml"
# The table has only these columns unless it is given --all. They also come first in the JSON.
_MAIN_SCORES = (
    *("onset", "onset_pitch", "onset_pitch_offset"),
    *(
        "voicing_recall",
        "voicing_false_alarm",
        "raw_pitch_accuracy",
        "raw_chroma_accuracy",
        "overall_accuracy",
    ),
    *("beat", "downbeat"),
    *("voice", "accompaniment", "bass", "drums"),
    *("chord_root", "chord_majmin", "chord_sevenths"),
)
_NARROWEST_COLUMN = 9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("references", type=Path, metavar="REFERENCE", help=f"a label file, or a folder of {_KINDS} files")
    add("estimates", type=Path, metavar="ESTIMATE", help="a file, or a folder of files with the same names")
    add("--json", action="store_true", help="print the means as one JSON object, in place of the table")
    add(
        "--all", action="store_true", help="add precision, recall, frame F1 and F1 with velocity to the table"
    )


def run(arguments: argparse.Namespace) -> int:
    reference, estimate = arguments.references, arguments.estimates
    for path in reference, estimate:
        if not path.exists():
            raise NotewrightError(f"{path}: not a folder or a file")
    if reference.is_dir() != estimate.is_dir():
        raise NotewrightError(f"{reference} and {estimate}: give two files or two folders")
    if reference.is_dir():
        rows, missing = _scored(_paired_folders(reference, estimate))
        problem = (
            f"no file has the name and the kind of labels (notes, f0, beats or chords) of one in {reference}"
        )
    else:
        rows, missing = _scored([_paired_files(reference, estimate)])
        problem = f"has no labels of the kind (notes, f0, beats or chords) that {reference} has"
    if not rows:
        raise NotewrightError(f"{estimate}: {problem}")
    names = dict.fromkeys([*_MAIN_SCORES, *(name for row in rows.values() for name in row)])
    columns = {name: [row[name] for row in rows.values() if name in row] for name in names}
    means = {name: sum(values) / len(values) for name, values in columns.items() if values}
    if missing:
        report(f"{len(missing)} of {len(rows)} recordings have no estimate and score 0, such as {missing[0]}")
    if arguments.json:
        percentages = {name: round(100 * value, 1) for name, value in means.items()}
        say(json.dumps({"recordings": len(rows), "missing": len(missing), **percentages}))
    else:
        shown = [name for name in means if arguments.all or name in _MAIN_SCORES]
        _print_table([*rows.items(), (f"mean of {len(rows)} (%)", means)], shown)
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
        raise NotewrightError(
            f"{folder}: no {_KINDS} files in this folder "
            "(`notewright-run export-split` writes a named corpus's labels as such)"
        )
    return dict(files)


def _scored(pairs: Iterable[Pair]) -> tuple[dict[str, Scores], list[str]]:
    """Return each recording's scores, and the names of those that have no estimate.

    A kind of label is scored if any estimate has it. A recording whose estimate lacks it then scores 0.
    """
    by_kind: dict[str, dict[str, tuple[Scores, bool]]] = defaultdict(dict)
    for name, wanted, found in pairs:
        for kind, scores, is_estimated in _scores_by_kind(wanted, found):
            by_kind[kind][name] = scores, is_estimated

    rows: dict[str, Scores] = {}
    missing = set()
    for kind, results in by_kind.items():
        if any(is_estimated for _, is_estimated in results.values()):
            for name, (scores, is_estimated) in results.items():
                rows.setdefault(name, {}).update(scores if is_estimated else dict.fromkeys(scores, 0.0))
                if not is_estimated and kind not in ("downbeat", "parts"):
                    missing.add(name)
    return rows, sorted(missing)


def _scores_by_kind(wanted: Labels, found: Labels) -> Iterator[tuple[str, Scores, bool]]:
    """Yield each kind of label that the reference has, its scores, and whether the estimate has that kind."""
    from notewright.metrics.beats import beat_scores, has_bars
    from notewright.metrics.chords import chord_scores
    from notewright.metrics.melody import melody_scores
    from notewright.metrics.notes import further_note_scores, note_scores
    from notewright.metrics.parts import part_scores

    if wanted.notes is not None:
        estimate = found.notes or Notes()
        pair = pitched(wanted.notes), pitched(estimate)
        is_only_drums = len(wanted.notes) and not len(pair[0])
        scores = {} if is_only_drums else note_scores(*pair) | further_note_scores(*pair)
        yield "notes", scores, found.notes is not None
        if scores := part_scores(wanted.notes, estimate):
            yield "parts", scores, any(estimate.part)
    if wanted.chords is not None:
        yield "chords", chord_scores(wanted.chords, found.chords or ()), found.chords is not None
    if wanted.f0 is not None:
        # Without an estimate only the scores' names are used.
        yield "f0", melody_scores(wanted.f0, found.f0 or wanted.f0), found.f0 is not None
    if wanted.beats is not None:
        for kind, score in beat_scores(wanted.beats, found.beats or NO_BEATS).items():
            yield kind, {kind: score}, found.beats is not None and (kind == "beat" or has_bars(found.beats))


def _print_table(rows: list[tuple[str, Scores]], columns: list[str]) -> None:
    lines = [("recording", [short_name(column) for column in columns])]
    for name, scores in rows:
        lines.append((printable(name), [f"{100 * scores[c]:.1f}" if c in scores else "-" for c in columns]))
    first = max(len(name) for name, _ in lines)
    widths = [max(len(heading) + 1, _NARROWEST_COLUMN) for heading in lines[0][1]]
    for name, cells in lines:
        say(name.ljust(first) + "".join(map(str.rjust, cells, widths)))
