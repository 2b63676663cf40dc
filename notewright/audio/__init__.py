"""The one audio reader."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aiff", ".aif", ".m4a")


class Audio:
    """Sound from a file or an array, given out as mono float32 at any sample rate."""

    def __init__(self, samples: np.ndarray, sample_rate: int, name: str) -> None:
        self._samples, self._sample_rate, self.name = samples, sample_rate, name

    @classmethod
    def from_file(cls, path: Path, channel: int | None = None) -> Audio:
        """`channel` picks one channel in place of the mix-down."""
        samples, sample_rate = soundfile.read(path, dtype="float32", always_2d=True)
        return cls(samples.mean(1) if channel is None else samples[:, channel], sample_rate, str(path))

    @classmethod
    def from_array(cls, samples: np.ndarray, sample_rate: int) -> Audio:
        return cls(np.asarray(samples, np.float32), sample_rate, "the array")

    @property
    def duration_s(self) -> float | None:
        """None if the file's header does not tell."""
        return len(self._samples) / self._sample_rate

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        """Consecutive pieces of any size. Each call starts again from the beginning."""
        yield soxr.resample(self._samples, self._sample_rate, sample_rate)

    def samples(self, sample_rate: int) -> np.ndarray:
        return np.concatenate([np.zeros(0, np.float32), *self.blocks(sample_rate)])
