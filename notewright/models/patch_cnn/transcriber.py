"""Tracks the f0 of a whole recording with Patch-CNN."""

from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.models.patch_cnn.decoding import decode_f0
from notewright.models.patch_cnn.settings import (
    HALF_PATCH,
    PATCH_SIZE,
    WINDOW,
    NoSettings,
    PatchCnnDecoderSettings,
)
from notewright.models.singing.measuring import measure_recording
from notewright.models.singing.settings import CLOCK
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Notes, Transcription

_PATCHES_PER_BATCH = 256


class PatchCnnTranscriber(SteppedTranscriber):
    """Picks the likeliest peak of the salience map in each frame.

    The step `find_peaks` makes the map, and `rate_patches` classifies the patch around each peak.
    """

    paper = "patch_cnn"
    capabilities = Capabilities({"f0"})
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"rate_patches": (0,), "find_peaks": ()}
    layout: NoSettings
    decoder: PatchCnnDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        blocks = audio.blocks(self.sample_rate)
        found = measure_recording(blocks, self._best_peaks, WINDOW, HALF_PATCH, progress, self.workers)
        return {"time_s": CLOCK.time_s(np.arange(len(found["confidence"]))), **found}

    def decode(self, activations: Activations, decoder: PatchCnnDecoderSettings) -> Transcription:
        return Transcription(Notes(), decode_f0(activations, decoder))

    def _best_peaks(self, samples: np.ndarray, inside: np.ndarray) -> Activations:
        found = self.predict("find_peaks", samples=samples, inside=inside)
        around = sliding_window_view(found["salience"], (PATCH_SIZE, PATCH_SIZE), axis=(1, 2))
        patches = around.swapaxes(3, 4)[found["is_peak"]]
        ratings = np.zeros(len(patches), np.float32)
        for first in range(0, len(patches), _PATCHES_PER_BATCH):
            batch = slice(first, first + _PATCHES_PER_BATCH)
            ratings[batch] = self.predict("rate_patches", patches=patches[batch])["probability"]
        probability = np.zeros(found["is_peak"].shape, np.float32)
        probability[found["is_peak"]] = ratings
        return {"frequency_hz": found["rows_hz"][probability.argmax(-1)], "confidence": probability.max(-1)}


TRANSCRIBER = PatchCnnTranscriber
