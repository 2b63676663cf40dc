"""Decodes frame-level multipitch from NMP's contour map."""

import numpy as np

from notewright.dsp.tuning import STANDARD_HZ
from notewright.models.nmp.settings import BINS_PER_SEMITONE, IN_TUNE_BIN, LOWEST_MIDI
from notewright.types import Activations, MultiPitch, midi_to_hz


def pick_multipitch(activations: Activations, threshold: float = 0.3) -> MultiPitch:
    """Return each frame's contour peaks above `threshold`, refined by a parabola, in Hz as they sound."""
    contour = activations["contour"]
    frames, bins = np.nonzero(contour > threshold)
    last = contour.shape[1] - 1
    here = contour[frames, bins]
    below = np.where(bins > 0, contour[frames, np.maximum(bins - 1, 0)], 0)
    above = np.where(bins < last, contour[frames, np.minimum(bins + 1, last)], 0)
    peak = (here > below) & (here >= above)
    here, below, above = here[peak], below[peak], above[peak]
    parabola_top = 0.5 * (above - below) / ((here - below) + (here - above))
    pitch_midi = LOWEST_MIDI + (bins[peak] + parabola_top - IN_TUNE_BIN) / BINS_PER_SEMITONE
    frequency_hz = midi_to_hz(pitch_midi)
    if "tuning_hz" in activations:
        frequency_hz *= activations["tuning_hz"][frames[peak]] / STANDARD_HZ
    return MultiPitch(activations["time_s"][frames[peak]], frequency_hz, here)
