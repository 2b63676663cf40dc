"""Recordings reduced to their voice by source separation, which runs once because the audio is cached."""

from pathlib import Path

import torch

from datamodules.corpora.base import Recording, Stem, file_fingerprint
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.separation import separate_voice
from notewright.types import Labels


class SeparatedRecording(Recording):
    """The voice that Demucs separates from a recording. `weights` is a file, or None for torchaudio's."""

    def __init__(self, original: Recording, weights: Path | None) -> None:
        if weights is not None and not weights.is_file():
            raise NotewrightError(f"{weights}: no such file of separator weights")
        self.original, self.weights = original, weights
        self.name, self.group, self.may_lack_labels = original.name, original.group, original.may_lack_labels

    def audio(self, stem: Stem = "mix") -> Audio:
        device = "cuda" if torch.cuda.is_available() else "cpu"
        return separate_voice(self.original.audio(stem), self.weights, device)

    def labels(self) -> Labels:
        return self.original.labels()

    def fingerprint(self) -> str:
        separator = file_fingerprint([self.weights]) if self.weights else "hdemucs"
        return f"{self.original.fingerprint()}|separated by {separator}"
