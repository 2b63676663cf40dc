"""NMP on a whole recording, the same for torch and for ONNX Runtime."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.decoding.nmp import NmpDecoder, decode_notes
from notewright.decoding.nmp_grid import CLOCK
from notewright.errors import NotewrightError
from notewright.transcriber import Transcriber
from notewright.types import Activations, Meter, Transcription

PAPER_CHUNKING = Chunking(window=43844, hop=36164, lead=3840, trim=15, keep=142)
# Not a round number of frames: rows of a power-of-two length collide in the CPU cache.
DEEP_CHUNKING = Chunking(window=780 * 256 - 1, hop=700 * 256, lead=40 * 256, trim=40, keep=700)


@dataclass(frozen=True)
class NmpFrontEnd:
    """The constant-Q transform.

    Args:
        fast: Decimate by matrix products. False runs nnAudio's own forward pass, with the same result.
    """

    fast: bool = True


@dataclass(frozen=True)
class NmpNetwork:
    """The network.

    Args:
        architecture: `paper`, or `deep`, the residual network of the bundled weights.
        harmonic_stacking: False gives NMP-H.
        contour: False gives NMP-P.
        first_convolution: Include the 5x5 layer that the authors drew but left unconnected.
        frozen_batch_norm: For the released weights, whose kernels have the normalisation folded in.
        fast: On a CPU, use the rearranged form of `paper`. The result is the same.
        width: Channels of `deep`.
        blocks: Residual blocks of `deep`.
    """

    architecture: Literal["paper", "deep"] = "paper"
    harmonic_stacking: bool = True
    contour: bool = True
    first_convolution: bool = False
    frozen_batch_norm: bool = False
    fast: bool = True
    width: int = 32
    blocks: int = 5

    def __post_init__(self) -> None:
        ablated = not self.harmonic_stacking or not self.contour or self.first_convolution
        if self.architecture == "deep" and (ablated or self.frozen_batch_norm):
            raise NotewrightError("the paper's ablations apply only to `architecture: paper`")


class NmpTranscriber(Transcriber):
    paper = "nmp"
    sample_rate = CLOCK.sample_rate
    chunking: Chunking
    windows_per_batch: int

    @abstractmethod
    def predict(self, windows: np.ndarray) -> Mapping[str, np.ndarray]:
        """(batch, samples) to the probabilities `onset`, `note` and `contour`, each (batch, frames, bins)."""

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        def report(samples: int) -> None:
            if progress is not None:
                progress(samples / self.sample_rate)

        blocks = audio.blocks(self.sample_rate)
        maps = run_chunked(blocks, self.chunking, self.predict, self.windows_per_batch, report)
        return maps | {"time_s": frame_times(len(maps["note"]), self.chunking)}

    def decode(self, activations: Activations, decoder: NmpDecoder) -> Transcription:
        return Transcription(decode_notes(activations, decoder))


def frame_times(count: int, chunking: Chunking) -> np.ndarray:
    """The paper's windows do not advance by whole frames, so each has its own origin."""
    window, frame = np.divmod(np.arange(count), chunking.keep)
    return window * chunking.hop / CLOCK.sample_rate + CLOCK.time_s(frame)
