"""Songs with the f0 of their melody: MIR-1K."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from datamodules.corpora.base import FileRecording, Recording, Split
from datamodules.corpora.layout import StoredCorpus, labelled, with_labels
from notewright.formats.tables import read_numbers
from notewright.types import Labels, PitchTrack, midi_to_hz

_MIR1K_HOP_S = 0.02
# Validation has a woman and a man. The other fifteen singers are trained on.
_MIR1K_HELD_OUT = {"heycat": "val", "khair": "val", "ariel": "test", "titon": "test"}


class Mir1k(StoredCorpus):
    source = "http://mirlab.org/dataset/public/"

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".pv"):
            recording = labelled(audio.stem, audio.stem.split("_")[0], audio, label, _mir1k_labels)
            yield replace(recording, karaoke=True)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        return [each for each in recordings if _MIR1K_HELD_OUT.get(each.group, "train") == split]


def _mir1k_labels(path: Path) -> Labels:
    pitch = read_numbers(path, 1)[:, 0]
    time_s = _MIR1K_HOP_S * np.arange(1, len(pitch) + 1)
    return Labels(f0=PitchTrack(time_s, np.where(pitch > 0, midi_to_hz(pitch), 0.0)))
