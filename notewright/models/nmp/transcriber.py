"""Runs NMP over a whole recording in its own tuning, in the same way for torch and for ONNX Runtime."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, Windows, joined, kept_frames
from notewright.dsp.delay_effect import DelayTap
from notewright.dsp.tuning import STANDARD_HZ
from notewright.dsp.tuning.retuning import Retuned
from notewright.models.nmp.decoding.notes import decode_notes
from notewright.models.nmp.decoding.sections import decode_in_sections
from notewright.models.nmp.settings import CLOCK, NmpDecoderSettings
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Transcription

PAPER_CHUNKING = Chunking(window=43844, hop=36164, lead=3840, trim=15, keep=142)
# Not a round number of frames: rows of a power-of-two length collide in the CPU cache.
DEEP_CHUNKING = Chunking(window=780 * 256 - 1, hop=700 * 256, lead=40 * 256, trim=40, keep=700)
HOURGLASS_CHUNKING = Chunking(window=1000 * 256 - 1, hop=872 * 256, lead=64 * 256, trim=64, keep=872)
_SAMPLES_PER_BATCH = 200_000  # Short windows are batched up to this size.


class NmpTranscriber(SteppedTranscriber):
    """Transcribes with NMP, whose one step, `probabilities`, is run on each batch of windows.

    The step takes `audio` (batch, samples), and returns maps (batch, frames, bins).
    """

    paper = "nmp"
    capabilities = Capabilities({"notes", "multipitch"})
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"probabilities": (0,)}
    layout_key = "chunking"
    layout: Chunking
    decoder: NmpDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        maps = joined(self.pieces(audio, progress))
        if self.decoder.tuning_hz is None and (maps["tuning_hz"] == STANDARD_HZ).all():
            del maps["tuning_hz"]
        if not maps["echo_delay_s"].any():
            del maps["echo_delay_s"]
        return maps

    def decode(self, activations: Activations, decoder: NmpDecoderSettings) -> Transcription:
        return replace(decode_notes(activations, decoder), tuning_hz=self.decoder.tuning_hz)

    def transcribe_leanly(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        return self.decode_pieces(self.pieces(audio, progress))

    def pieces(self, audio: Audio, progress: Progress | None = None) -> Iterator[Activations]:
        """Yield the maps a few seconds at a time, with each frame's `time_s`, `tuning_hz` and `echo_delay_s`.

        The network is given the audio resampled to A = 440 Hz, so its bins are keys in the recording's own
        tuning, and frames are a few percent further apart or closer together where that is not 440 Hz.
        """
        given_hz = self.decoder.tuning_hz or (None if self.decoder.estimate_tuning else STANDARD_HZ)
        blocks = audio.blocks(self.sample_rate)
        tap = DelayTap(blocks, self.sample_rate)
        retuned, done = Retuned(tap if self.decoder.drop_echoes else blocks, self.sample_rate, given_hz), 0

        def report(samples: int) -> None:
            if progress is not None:
                progress(float(retuned.source_of(np.array(samples / self.sample_rate))[0]))

        for maps in kept_frames(
            Windows(retuned, self.layout),
            lambda windows: self.predict("probabilities", audio=windows),
            max(_SAMPLES_PER_BATCH // self.layout.window, 1),
            report,
            self.workers,
        ):
            count = len(maps["note"])
            maps["time_s"], maps["tuning_hz"] = retuned.source_of(frame_times(count, self.layout, done))
            yield maps | {"echo_delay_s": tap.delays_s(maps["time_s"])}
            done += count

    def decode_pieces(self, pieces: Iterable[Activations]) -> Transcription:
        """Decode what `pieces` yields, in bounded memory. The result has no activations."""
        return replace(decode_in_sections(pieces, self.decoder), tuning_hz=self.decoder.tuning_hz)


def frame_times(count: int, chunking: Chunking, first: int = 0) -> np.ndarray:
    """Return the times of `count` frames, starting with frame `first`.

    The paper's windows do not advance by whole frames, so each window's frames count from its own start.
    """
    window, frame = np.divmod(first + np.arange(count), chunking.keep)
    return window * chunking.hop / CLOCK.sample_rate + CLOCK.time_s(frame)


TRANSCRIBER = NmpTranscriber
