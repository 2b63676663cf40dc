"""Runs NMP over a whole recording in its own tuning, in the same way for torch and for ONNX Runtime."""

from collections.abc import Generator, Iterator
from itertools import chain
from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, Windows, in_seconds, joined, kept_frames
from notewright.dsp.tuning import STANDARD_HZ
from notewright.models.nmp.decoding.notes import decode_notes
from notewright.models.nmp.decoding.sections import decode_in_sections
from notewright.models.nmp.decoding.tuning_estimate import is_confirmed, proposed_tuning
from notewright.models.nmp.settings import CLOCK, NmpDecoderSettings
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Transcription

PAPER_CHUNKING = Chunking(window=43844, hop=36164, lead=3840, trim=15, keep=142)
# Not a round number of frames: rows of a power-of-two length collide in the CPU cache.
DEEP_CHUNKING = Chunking(window=780 * 256 - 1, hop=700 * 256, lead=40 * 256, trim=40, keep=700)
HOURGLASS_CHUNKING = Chunking(window=1000 * 256 - 1, hop=872 * 256, lead=64 * 256, trim=64, keep=872)
_SAMPLES_PER_BATCH = 200_000  # Short windows are batched up to this size.
# A proposed tuning is checked on this many frames with notes, or on this many in all.
_TUNING_FRAMES, _MOST_OPENING_FRAMES = 2000, 10_000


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
        return joined(self._in_tune(audio, progress)[1])

    def decode(self, activations: Activations, decoder: NmpDecoderSettings) -> Transcription:
        tunings = activations.get("tuning_hz", np.zeros(0))
        return Transcription(
            decode_notes(activations, decoder), tuning_hz=float(tunings[0]) if len(tunings) else None
        )

    def transcribe_leanly(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        tuning_hz, pieces = self._in_tune(audio, progress)
        return Transcription(decode_in_sections(pieces, self.decoder), tuning_hz=tuning_hz)

    def _in_tune(self, audio: Audio, progress: Progress | None) -> tuple[float | None, Iterator[Activations]]:
        """Return the recording's tuning, and a stream of its maps in that tuning.

        If the opening's notes refute the proposed tuning, the network starts again at A = 440 Hz.
        """
        progress = progress and _never_back(progress)
        if self.decoder.tuning_hz is not None or not self.decoder.estimate_tuning:
            return self.decoder.tuning_hz, self._pieces(audio, progress, self.decoder.tuning_hz)
        tuning_hz, agreement = proposed_tuning(audio.blocks(self.sample_rate))
        pieces = self._pieces(audio, progress, tuning_hz)
        if tuning_hz is None:
            return None, pieces
        opening, sounding = [], 0
        for maps in pieces:
            opening.append(maps)
            sounding += int(np.sum(maps["note"].max(axis=1) > 0.5))
            if sounding > _TUNING_FRAMES or sum(len(each["note"]) for each in opening) > _MOST_OPENING_FRAMES:
                break
        if is_confirmed(joined(opening), self.decoder, agreement):
            return tuning_hz, chain(opening, pieces)
        pieces.close()
        return None, self._pieces(audio, progress, None)

    def _pieces(
        self, audio: Audio, progress: Progress | None, tuning_hz: float | None
    ) -> Generator[Activations, None, None]:
        """Yield the maps piece by piece, with each frame's `time_s` in the recording.

        The audio is read at another sample rate than the network's, which shifts its A4 to 440 Hz.
        """
        rate, done = round(self.sample_rate * (tuning_hz or STANDARD_HZ) / STANDARD_HZ), 0
        for maps in kept_frames(
            Windows(audio.blocks(rate), self.layout),
            lambda windows: self.predict("probabilities", audio=windows),
            max(_SAMPLES_PER_BATCH // self.layout.window, 1),
            in_seconds(progress, 1 / rate),
            self.workers,
        ):
            count = len(maps["note"])
            maps["time_s"] = frame_times(count, self.layout, done) * (self.sample_rate / rate)
            yield maps if tuning_hz is None else maps | {"tuning_hz": np.full(count, tuning_hz)}
            done += count


def _never_back(progress: Progress) -> Progress:
    """Wrap `progress` so that it does not go backwards when the opening is run again."""
    furthest_s = 0.0

    def report(done_s: float) -> None:
        nonlocal furthest_s
        furthest_s = max(furthest_s, done_s)
        progress(furthest_s)

    return report


def frame_times(count: int, chunking: Chunking, first: int = 0) -> np.ndarray:
    """Return the times of `count` frames, starting with frame `first`.

    The paper's windows do not advance by whole frames, so each window's frames count from its own start.
    """
    window, frame = np.divmod(first + np.arange(count), chunking.keep)
    return window * chunking.hop / CLOCK.sample_rate + CLOCK.time_s(frame)


TRANSCRIBER = NmpTranscriber
