"""Scores the notes and f0 of several systems on folders of labelled recordings."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.systems import Notewright, System
from datamodules.corpora.folder import FolderCorpus
from notewright.engines.loading import WEIGHTS, bundled_names
from notewright.errors import NotewrightError, unknown
from notewright.metrics.melody import melody_scores
from notewright.metrics.notes import matched_notes, note_scores
from notewright.types import Labels, Notes

_COLUMNS = {
    "raw_pitch_accuracy": "f0 RPA",
    "overall_accuracy": "f0 OA",
    "onset": "onset",
    "onset_pitch": "+pitch",
    "onset_pitch_offset": "+offset",
    "velocity": "velocity",
}
_HEADING = f"{'%, mean over recordings':<42}" + "".join(f"{title:>9}" for title in _COLUMNS.values())

LabelledFiles = list[tuple[Path, Labels]]
Scores = dict[str, float]


def accuracy(systems: Sequence[System], folders: Sequence[Path], keep: Path | None = None) -> Iterator[str]:
    """Yield the lines of a table of scores. With `keep`, the outputs stay in keep/SET/SYSTEM."""
    corpora = labelled_corpora(folders)
    yield _HEADING
    table: list[list[Scores]] = [[] for _ in systems]
    for folder, (title, corpus) in zip(folders, corpora, strict=True):
        for system, rows in zip(systems, table, strict=True):
            rows.append(_mean_scores(system, corpus, keep and keep / folder.resolve().name / system.name))
            yield _row(title, system.name, rows[-1])
    if len(folders) > 1:
        yield from (_row("mean", each.name, _means(rows)) for each, rows in zip(systems, table, strict=True))


def beside_torch(models: Sequence[str], folders: Sequence[Path]) -> Iterator[str]:
    """Yield a table that compares bundled exports with the torch weights that they were made from."""
    for model in models:
        if model not in bundled_names():
            raise unknown("bundled model", model, bundled_names())
    corpora = labelled_corpora(folders)
    yield _HEADING
    for title, corpus in corpora:
        for model in models:
            forms = Notewright(model), Notewright(str(WEIGHTS / f"{model}.pt"))
            shipped, in_torch = (_mean_scores(form, corpus) for form in forms)
            yield _row(title, forms[0].name, shipped, ".2f")
            yield _row(title, forms[1].name, in_torch, ".2f")
            yield _row(
                title, "difference", {name: shipped[name] - in_torch[name] for name in shipped}, "+.2f"
            )


def labelled_corpora(folders: Sequence[Path]) -> list[tuple[str, LabelledFiles]]:
    corpora = []
    for folder in folders:
        labelled = [(each.path, each.labels()) for each in FolderCorpus(folder).recordings("train")]
        corpus = [(path, labels) for path, labels in labelled if labels.notes is not None or labels.f0]
        if not corpus:
            raise NotewrightError(f"{folder}: no recording has note or f0 labels beside it")
        corpora.append((f"{folder.resolve().name} ({len(corpus)})", corpus))
    return corpora


def _mean_scores(system: System, corpus: LabelledFiles, keep: Path | None = None) -> Scores:
    with tempfile.TemporaryDirectory() as inputs, tempfile.TemporaryDirectory() as outputs:
        # Recordings in different subfolders may share a name, and are then numbered.
        distinct = len({path.stem.casefold() for path, _ in corpus}) == len(corpus)
        links = [Path(inputs, p.name if distinct else f"{n}-{p.name}") for n, (p, _) in enumerate(corpus)]
        for link, (path, _) in zip(links, corpus, strict=True):
            link.symlink_to(path.resolve())
        estimates = system.estimates(links, Path(outputs))
        if keep is not None:
            shutil.copytree(outputs, keep, dirs_exist_ok=True)
    return _means([_scores(wanted, found) for (_, wanted), found in zip(corpus, estimates, strict=True)])


def _scores(wanted: Labels, found: Labels) -> Scores:
    scores = melody_scores(wanted.f0, found.f0) if wanted.f0 and found.f0 else {}
    if wanted.notes is not None and found.notes is not None:
        scores |= note_scores(wanted.notes, found.notes) | _velocity_correlation(wanted.notes, found.notes)
    return scores


def _velocity_correlation(wanted: Notes, found: Notes) -> Scores:
    """Return Pearson's r over the notes with the right onset and pitch, if both sides' velocities vary."""
    pairs = matched_notes(wanted, found, "onset_pitch")
    velocities = np.array([(wanted.velocity[first], found.velocity[second]) for first, second in pairs])
    if not pairs or not np.ptp(velocities, axis=0).all():
        return {}
    return {"velocity": float(np.corrcoef(velocities.T)[0, 1])}


def _means(rows: Sequence[Scores]) -> Scores:
    columns = {name: [row[name] for row in rows if name in row] for name in _COLUMNS}
    return {name: float(np.mean(values)) for name, values in columns.items() if values}


def _row(title: str, name: str, scores: Scores, form: str = ".1f") -> str:
    cells = (format(100 * scores[column], form) if column in scores else "-" for column in _COLUMNS)
    return f"  {title:<22} {name:<17}" + "".join(f"{cell:>9}" for cell in cells)
