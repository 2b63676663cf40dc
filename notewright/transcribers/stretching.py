"""A whole recording's spectra, brought to the attention paper's one tempo."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from notewright.chunking import Chunking, Windows
from notewright.errors import NotewrightError
from notewright.types import Activations, Meter

_SIXTEENTHS_PER_S = 10
_BLOCK_FRAMES = 512


@dataclass(frozen=True)
class AttentionFrontEnd:
    """The defaults are the paper's.

    Args:
        sample_rate: In Hz.
        window: The STFT's Hann window, in samples.
        hop: In samples. It must divide 0.1 s, which is a sixteenth at 150 BPM.
        scale: `mel` standardises each linear bin and then filters, with no logarithm. `log-mel` filters,
            takes the logarithm and standardises each band. `log-pitch` has three bands a semitone from E1 up,
            standardised together, so that a transposition is a shift.
        bands: How many filters.
        stack: Frames joined into one step of the encoder.
        skip: Frames from one step to the next.
    """

    sample_rate: int = 44100
    window: int = 2048
    hop: int = 441
    scale: Literal["mel", "log-mel", "log-pitch"] = "mel"
    bands: int = 229
    stack: int = 5
    skip: int = 1

    def __post_init__(self) -> None:
        if min(self.sample_rate, self.window, self.hop, self.bands, self.stack, self.skip) < 1:
            raise NotewrightError("the front end's sizes must be at least 1")
        if self.sample_rate % (_SIXTEENTHS_PER_S * self.hop) or self.skip > self.frames_per_sixteenth:
            raise NotewrightError("the front end's hop must divide 0.1 s, and hop x skip be at most 0.1 s")

    @property
    def frames_per_sixteenth(self) -> int:
        return self.sample_rate // (_SIXTEENTHS_PER_S * self.hop)

    @property
    def steps_per_sixteenth(self) -> float:
        return self.frames_per_sixteenth / self.skip

    def steps(self, sixteenths: int) -> int:
        """T: the encoder's steps, with the two markers."""
        return math.ceil(sixteenths * self.frames_per_sixteenth / self.skip) + 2


@dataclass(frozen=True)
class Spectrogram:
    settings: AttentionFrontEnd
    spectra: Callable[..., Activations]
    """From `samples` to their `magnitudes` (frames, bins)."""

    def stretched(self, blocks: Iterable[np.ndarray], meter: Meter, start: float = 0) -> Iterator[np.ndarray]:
        """Pieces of (frames, bins) from the sixteenth `start`, which may lie before the audio, in silence."""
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
        """A recording's largest magnitude, by which it is divided. 1 for silence."""
        return max((float(magnitudes.max()) for magnitudes in self._blocks(blocks)), default=0.0) or 1.0

    def _blocks(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Unstretched frames. Each block ends with the first frame of the next."""
        window, hop = self.settings.window, self.settings.hop
        span = _BLOCK_FRAMES * hop
        windows = Windows(blocks, Chunking(span + window, span, window // 2, 0, _BLOCK_FRAMES))
        for number, samples in enumerate(windows):
            frames = min(_BLOCK_FRAMES, (windows.steps_read - number * span) // hop + 1)
            if frames > 0:
                yield self.spectra(samples=samples[: frames * hop + window])["magnitudes"]
