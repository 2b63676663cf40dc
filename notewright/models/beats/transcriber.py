"""The beat tracker on a whole recording, the same for torch and for ONNX Runtime."""

from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, in_seconds, run_chunked
from notewright.models.beats.decoding import decode_beats
from notewright.models.beats.settings import CLOCK, BeatDecoderSettings
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Notes, Transcription

CHUNKING = Chunking(window=1500 * CLOCK.hop, hop=1100 * CLOCK.hop, lead=200 * CLOCK.hop, trim=200, keep=1100)


class BeatTranscriber(SteppedTranscriber):
    """Finds beats and bars in audio, without transcribing it.

    The step `probabilities` takes `audio` (batch, samples), and gives arrays (batch, frames, ...).
    """

    paper = "beats"
    capabilities = Capabilities({"beats"}, default_formats=("beats",))
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"probabilities": ()}
    layout: Chunking
    decoder: BeatDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        found = run_chunked(
            audio.blocks(self.sample_rate),
            self.layout,
            lambda windows: self.predict("probabilities", audio=windows),
            on_steps=in_seconds(progress, 1 / self.sample_rate),
            workers=self.workers,
        )
        return found | {"time_s": CLOCK.time_s(np.arange(len(found["beat"])))}

    def decode(self, activations: Activations, decoder: BeatDecoderSettings) -> Transcription:
        return Transcription(Notes(), beats=decode_beats(activations, decoder))


TRANSCRIBER = BeatTranscriber
