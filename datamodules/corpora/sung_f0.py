"""Songs with the f0 of their melody, in corpora that mirdata has no loader for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from datamodules.corpora.base import FileRecording, Recording, Split
from datamodules.corpora.layout import EvaluationCorpus, StoredCorpus, labelled, with_labels
from notewright.formats.f0_tables import pitch_track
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


class _SungClips(EvaluationCorpus):
    """The sung clips of a melody contest. `clip.wav` has its f0 in `clipREF.txt`."""

    source = "https://labrosa.ee.columbia.edu/projects/melody/"
    sung: ClassVar[tuple[str, ...]]
    """How their names start."""

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, "REF.txt"):
            if audio.stem.startswith(self.sung):
                yield labelled(audio.stem, audio.stem, audio, label, _reference_labels)


class Adc2004(_SungClips):
    sung = ("daisy", "opera", "pop")


class Mirex05(_SungClips):
    sung = ("train0",)


def _reference_labels(path: Path) -> Labels:
    return Labels(f0=pitch_track(path, *read_numbers(path, 2).T))
