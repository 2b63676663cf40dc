"""Stretches a whole recording's spectra to the attention paper's one tempo, a block at a time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from notewright.chunking import Chunking, Windows
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.types import Activations, Meter

_BLOCK_FRAMES = 512


@dataclass(frozen=True)
class Spectrogram:
    """Streams a recording's magnitude spectra, computed by either engine."""

    settings: AttentionFrontEndSettings
    spectra: Callable[..., Activations]
    """Maps `samples` to their `magnitudes` (frames, bins)."""

    def stretched(self, blocks: Iterable[np.ndarray], meter: Meter, start: float = 0) -> Iterator[np.ndarray]:
        """Yield pieces of (frames, bins) from the sixteenth `start` on. Time before the audio is silent."""
        frame_s, frames = self.settings.hop / self.settings.sample_rate, self.settings.frames_per_sixteenth

        def count_before(unstretched: int) -> int:
            return math.ceil(round((float(meter.sixteenths(unstretched * frame_s)) - start) * frames, 6))

        done = max(0, count_before(0))
        yield np.zeros((done, self.settings.window // 2 + 1), np.float32)
        for number, magnitudes in enumerate(self._blocks(blocks)):
            block_start, last = number * _BLOCK_FRAMES, len(magnitudes) - 1
            until = max(done, count_before(block_start + last))
            positions = meter.time_s(start + np.arange(done, until) / frames) / frame_s
            share, whole = np.modf((positions - block_start).clip(0, last))
            below, above = (magnitudes[np.minimum(whole.astype(int) + step, last)] for step in (0, 1))
            yield below + (above - below) * share.astype(np.float32)[:, None]
            done = until

    def peak(self, blocks: Iterable[np.ndarray]) -> float:
        """Return a recording's largest magnitude, by which it is divided, or 1 for silence."""
        return max((float(magnitudes.max()) for magnitudes in self._blocks(blocks)), default=0.0) or 1.0

    def _blocks(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield blocks of unstretched frames. Each block ends with the first frame of the next."""
        window, hop = self.settings.window, self.settings.hop
        span = _BLOCK_FRAMES * hop
        windows = Windows(blocks, Chunking(span + window, span, window // 2, 0, _BLOCK_FRAMES))
        for number, samples in enumerate(windows):
            frames = min(_BLOCK_FRAMES, (windows.steps_read - number * span) // hop + 1)
            if frames > 0:
                yield self.spectra(samples=samples[: frames * hop + window])["magnitudes"]
