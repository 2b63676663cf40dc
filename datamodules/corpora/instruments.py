"""Instruments that mirdata has no loader for: MAPS."""

from collections.abc import Iterator
from pathlib import Path

from datamodules.corpora.base import FileRecording
from datamodules.corpora.layout import StoredCorpus, labelled, moved, with_labels
from notewright.formats.tables import read_numbers
from notewright.types import Labels, Note, Notes


class Maps(StoredCorpus):
    source = "https://adasp.telecom-paris.fr/resources/2010-07-08-maps-database/"

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".tsv"):
            piece = audio.stem.removeprefix("MAPS_MUS-").rpartition("_")[0]
            yield labelled(audio.stem, piece, audio, label, _maps_labels, lag_s=0.02 * self.corrected)


def _maps_labels(path: Path, lag_s: float) -> Labels:
    notes = Notes(
        Note(on, off, pitch, int(level)) for on, off, pitch, level in read_numbers(path, 4).tolist()
    )
    return Labels(notes=moved(notes, lag_s))
