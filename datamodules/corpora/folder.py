"""A user's own corpus: audio files, each with label files of the same stem beside it."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from datamodules.corpora.base import Corpus, FileRecording, Split
from datamodules.corpora.layout import audio_files
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.labels import label_stem, read_labels


class FolderCorpus(Corpus):
    source = "your own recordings"

    def __init__(self, folder: Path, sustain_pedal: bool = True) -> None:
        super().__init__(folder)
        self.sustain_pedal = sustain_pedal

    def recordings(self, split: Split) -> list[FileRecording]:
        """A folder has no parts of its own: all of it is `train`."""
        labels = defaultdict(list)
        for path in visible_files(self.folder):
            labels[path.parent, label_stem(path)].append(path)
        recordings = []
        for audio in audio_files(self.folder):
            name = audio.relative_to(self.folder).with_suffix("").as_posix()
            paths = tuple(labels[audio.parent, audio.stem])
            read = partial(read_labels, paths, self.sustain_pedal)
            recordings.append(FileRecording(name, name, audio, read, paths))
        if not recordings:
            raise NotewrightError(f"{self.folder}: no audio files found there")
        return recordings if split == "train" else []
