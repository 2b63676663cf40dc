"""Singing with note labels: SSVD and PJS."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from datamodules.corpora.base import FileRecording, Recording, Split, split_by_group
from datamodules.corpora.layout import StoredCorpus, labelled, moved, with_labels
from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.tables import read_numbers
from notewright.types import Labels, Note, Notes

_SSVD_SHARP = {"1252": 1.0, "man1": 1.0, "man2": 1.0, "4380": 0.5, "480": 0.5}


class Ssvd(StoredCorpus):
    source = "https://github.com/xk-wang/SSVD-v2.0"

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".txt"):
            group = audio.stem.split("_")[0]
            sharp = _SSVD_SHARP.get(group, 0.0) * self.corrected
            yield labelled(audio.stem, group, audio, label, _ssvd_labels, sharp=sharp)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        return split_by_group(recordings, split)


def _ssvd_labels(path: Path, sharp: float) -> Labels:
    return Labels(notes=moved(Notes(Note(*row) for row in read_numbers(path, 3).tolist()), semitones=-sharp))


class Pjs(StoredCorpus):
    source = "https://sites.google.com/site/shinnosuketakamichi/research-topics/pjs_corpus"
    test_groups = tuple(f"pjs{number:03}" for number in range(10, 101, 10))

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".mid", audio_ending="_song"):
            early_s = 0.03 * (self.corrected and label.stem not in self.test_groups)
            yield labelled(label.stem, label.stem, audio, label, _pjs_labels, early_s=early_s)


def _pjs_labels(path: Path, early_s: float) -> Labels:
    return Labels(notes=moved(read_midi_notes(path), -early_s))
