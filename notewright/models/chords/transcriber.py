"""The chord model on a whole recording, the same for torch and for ONNX Runtime."""

from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, in_seconds, run_chunked
from notewright.dsp.tuning.retuning import Retuned
from notewright.models.chords.decoding import decode_chords
from notewright.models.chords.settings import CLOCK, ChordDecoderSettings
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Notes, Transcription

CHUNKING = Chunking(window=272 * CLOCK.hop, hop=200 * CLOCK.hop, lead=36 * CLOCK.hop, trim=36, keep=200)


class ChordTranscriber(SteppedTranscriber):
    """The step `probabilities` takes `audio` (batch, samples), and gives arrays (batch, frames, ...)."""

    paper = "chords"
    capabilities = Capabilities({"chords"}, default_formats=("chords",))
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"probabilities": ()}
    layout: Chunking
    decoder: ChordDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        retuned = Retuned(audio.blocks(self.sample_rate), self.sample_rate, self.decoder.tuning_hz)
        found = run_chunked(
            retuned,
            self.layout,
            lambda windows: self.predict("probabilities", audio=windows),
            on_steps=in_seconds(progress, 1 / self.sample_rate),
            workers=self.workers,
        )
        return found | {"time_s": retuned.source_of(CLOCK.time_s(np.arange(len(found["triad"]))))[0]}

    def decode(self, activations: Activations, decoder: ChordDecoderSettings) -> Transcription:
        return Transcription(Notes(), chords=decode_chords(activations, decoder), tuning_hz=decoder.tuning_hz)


TRANSCRIBER = ChordTranscriber
