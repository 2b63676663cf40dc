"""Note scores of several systems on folders of labelled recordings."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.systems import System
from datamodules.corpora.folder import FolderCorpus
from notewright.errors import NotewrightError
from notewright.metrics.notes import note_scores
from notewright.types import Notes


def accuracy(systems: Sequence[System], folders: Sequence[Path]) -> Iterator[str]:
    corpora = [_labelled(folder) for folder in folders]
    yield f"{'F1 in %, mean over recordings':<40}{'onset':>9}{'+pitch':>9}{'+offset':>9}"
    table = []
    for folder, corpus in zip(folders, corpora, strict=True):
        table.append([_mean_scores(system, corpus) for system in systems])
        yield from _rows(f"{folder.resolve().name} ({len(corpus)})", systems, table[-1])
    if len(folders) > 1:
        yield from _rows("mean", systems, np.mean(table, axis=0))


def _labelled(folder: Path) -> list[tuple[Path, Notes]]:
    recordings = FolderCorpus(folder).recordings("train")
    corpus = [(each.path, notes) for each in recordings if (notes := each.labels().notes) is not None]
    if not corpus:
        raise NotewrightError(f"{folder}: no recording has note labels beside it")
    return corpus


def _mean_scores(system: System, corpus: list[tuple[Path, Notes]]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        # Numbered, since recordings in different subfolders may share a name.
        links = [Path(folder, f"{index}{path.suffix}") for index, (path, _) in enumerate(corpus)]
        for link, (path, _) in zip(links, corpus, strict=True):
            link.symlink_to(path.resolve())
        estimates = system.notes(links)
    scores = [note_scores(wanted, found) for (_, wanted), found in zip(corpus, estimates, strict=True)]
    return np.mean([list(each.values()) for each in scores], axis=0)


def _rows(title: str, systems: Sequence[System], scores: Sequence[np.ndarray]) -> Iterator[str]:
    for system, row in zip(systems, scores, strict=True):
        yield f"  {title:<23} {system.name:<14}" + "".join(f"{100 * score:9.1f}" for score in row)
