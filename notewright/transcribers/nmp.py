"""NMP on a whole recording, the same for torch and for ONNX Runtime."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, Windows, in_seconds, joined, kept_frames
from notewright.decoding.nmp import NmpDecoder, decode_notes
from notewright.decoding.nmp_grid import CLOCK
from notewright.decoding.nmp_sections import decode_in_sections
from notewright.errors import NotewrightError
from notewright.transcribers.base import SteppedTranscriber
from notewright.types import Activations, Meter, Transcription

PAPER_CHUNKING = Chunking(window=43844, hop=36164, lead=3840, trim=15, keep=142)
# Not a round number of frames: rows of a power-of-two length collide in the CPU cache.
DEEP_CHUNKING = Chunking(window=780 * 256 - 1, hop=700 * 256, lead=40 * 256, trim=40, keep=700)
_SAMPLES_PER_BATCH = 200_000


@dataclass(frozen=True)
class NmpFrontEnd:
    """The constant-Q transform.

    Args:
        fast: On a CPU, decimate by matrix products. Otherwise nnAudio runs, with the same result.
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


class NmpTranscriber(SteppedTranscriber):
    """The step `probabilities` takes `audio` (batch, samples), and gives maps (batch, frames, bins)."""

    paper = "nmp"
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"probabilities": (0,)}
    layout_key = "chunking"
    layout: Chunking
    decoder: NmpDecoder

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        return joined(self._pieces(audio, progress))

    def decode(self, activations: Activations, decoder: NmpDecoder) -> Transcription:
        return Transcription(decode_notes(activations, decoder))

    def transcribe_leanly(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        return Transcription(decode_in_sections(self._pieces(audio, progress), self.decoder))

    def _pieces(self, audio: Audio, progress: Progress | None) -> Iterator[Activations]:
        done = 0
        for maps in kept_frames(
            Windows(audio.blocks(self.sample_rate), self.layout),
            lambda windows: self.predict("probabilities", audio=windows),
            max(_SAMPLES_PER_BATCH // self.layout.window, 1),
            in_seconds(progress, 1 / self.sample_rate),
            self.workers,
        ):
            yield maps | {"time_s": frame_times(len(maps["note"]), self.layout, done)}
            done += len(maps["note"])


def frame_times(count: int, chunking: Chunking, first: int = 0) -> np.ndarray:
    """The paper's windows do not advance by whole frames, so each has its own origin."""
    window, frame = np.divmod(first + np.arange(count), chunking.keep)
    return window * chunking.hop / CLOCK.sample_rate + CLOCK.time_s(frame)


TRANSCRIBER = NmpTranscriber
