"""Turns each frame's likeliest peak into a pitch track."""

import numpy as np

from notewright.models.patch_cnn.settings import PatchCnnDecoderSettings
from notewright.types import Activations, PitchTrack


def decode_f0(activations: Activations, decoder: PatchCnnDecoderSettings) -> PitchTrack:
    """Return the f0, with 0 Hz in the frames whose confidence is not above the voicing threshold."""
    confidence = activations["confidence"]
    frequency_hz = np.where(confidence > decoder.voicing_threshold, activations["frequency_hz"], 0.0)
    return PitchTrack(activations["time_s"], frequency_hz, confidence)
