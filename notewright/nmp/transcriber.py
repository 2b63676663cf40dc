"""NMP on a whole recording, the same for torch and for ONNX Runtime."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.decoding.nmp import decode_notes
from notewright.nmp.settings import CLOCK, NmpDecoder
from notewright.transcriber import Transcriber
from notewright.types import Activations, Meter, Transcription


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
