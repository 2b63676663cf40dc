"""Patch-CNN on a whole recording: in each frame, the likeliest of the salience map's peaks."""

from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.models.patch_cnn.settings import (
    HALF_PATCH,
    PATCH_SIZE,
    WINDOW,
    Fixed,
    PatchCnnDecoderSettings,
)
from notewright.models.singing.measuring import measure_recording
from notewright.models.singing.settings import CLOCK
from notewright.models.stepped import SteppedTranscriber
from notewright.types import Activations, Meter, Notes, PitchTrack, Transcription

_PATCHES_PER_BATCH = 256


class PatchCnnTranscriber(SteppedTranscriber):
    """The step `find_peaks` makes the salience map, and `rate_patches` judges the patch around each peak."""

    paper = "patch_cnn"
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"rate_patches": (0,), "find_peaks": ()}
    layout: Fixed
    decoder: PatchCnnDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        blocks = audio.blocks(self.sample_rate)
        found = measure_recording(blocks, self._best_peaks, WINDOW, HALF_PATCH, progress, self.workers)
        return {"time_s": CLOCK.time_s(np.arange(len(found["confidence"]))), **found}

    def decode(self, activations: Activations, decoder: PatchCnnDecoderSettings) -> Transcription:
        confidence = activations["confidence"]
        frequency_hz = np.where(confidence > decoder.voicing_threshold, activations["frequency_hz"], 0.0)
        return Transcription(Notes(), PitchTrack(activations["time_s"], frequency_hz, confidence))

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
