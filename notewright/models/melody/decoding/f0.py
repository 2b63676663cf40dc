"""Turns a melody model's activations into an f0 every 10 ms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.models.melody.settings import MelodyDecoderSettings
from notewright.types import Activations, PitchTrack

GRID_S = 0.01
# The f0 is interpolated between frames whose pitches are closer than this. A wider gap is a leap.
_WIDEST_GLIDE_SEMITONES = 2.0


def decode_melody(activations: Activations, decoder: MelodyDecoderSettings) -> PitchTrack:
    """Return the f0 on the 10 ms grid. Its confidence is the probability that someone sings."""
    frames_s = activations["time_s"]
    if not len(frames_s):
        return PitchTrack(np.zeros(0), np.zeros(0), np.zeros(0))
    time_s = np.arange(round(frames_s[-1] / GRID_S) + 1) / round(1 / GRID_S)
    voicing, peak = (np.interp(time_s, frames_s, activations[name]) for name in ("voicing", "peak"))
    voiced = peak > 1 - voicing if decoder.voicing_threshold is None else voicing > decoder.voicing_threshold
    pitch_hz = _pitch_at(time_s, activations, "refined_hz" if decoder.refine else "peak_hz")
    return PitchTrack(time_s, median_voicing(pitch_hz * voiced, decoder.median_frames), voicing)


def median_voicing(frequency_hz: np.ndarray, length: int) -> np.ndarray:
    """Replace a frame's f0 by the running median, but only where the two disagree about voicing."""
    if length == 1:
        return frequency_hz
    median = np.median(sliding_window_view(np.pad(frequency_hz, length // 2), length), axis=1)
    return np.where((median > 0) != (frequency_hz > 0), median, frequency_hz)


def _pitch_at(time_s: np.ndarray, activations: Activations, name: str) -> np.ndarray:
    """Interpolate the pitch between frames along a glide, and take the surer frame across a leap."""
    frequency_hz, peak = activations[name].astype(np.float64), activations["peak"]
    position = np.round(np.interp(time_s, activations["time_s"], np.arange(len(peak))), 6)
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    ratio = frequency_hz[after] / frequency_hz[before]
    return np.where(
        np.abs(12 * np.log2(ratio)) < _WIDEST_GLIDE_SEMITONES,
        frequency_hz[before] * ratio ** (position - before),
        frequency_hz[np.where(peak[after] > peak[before], after, before)],
    )
