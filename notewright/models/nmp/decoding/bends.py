"""Reads a note's fractional pitch and its pitch bends from the frames of the contour map that it spans."""

import numpy as np

from notewright.models.nmp.settings import BINS_PER_SEMITONE, CONTOUR_BINS, IN_TUNE_BIN, LOWEST_MIDI

# Basic Pitch looks for a bend within 25 bins of the key, under a Gaussian with a deviation of 5 bins.
_REACH = 25
_GAUSSIAN = np.exp(-(np.arange(-_REACH, _REACH + 1) ** 2) / 50)

_FINE_REACH = 3  # The centre of mass is taken over this many bins each side of the key: one semitone.
_FINE_SEMITONES = np.arange(-_FINE_REACH, _FINE_REACH + 1, dtype=np.float32) / BINS_PER_SEMITONE
_IN_TUNE_SEMITONES = 0.1  # A note whose mean pitch is this close to its key gets the key's pitch.
_STEADY_SEMITONES = 0.12  # A note whose pitch has a smaller standard deviation gets no bend curve.


def coarse_bends(contour: np.ndarray, pitch_bin: int, in_tune_bin: int) -> tuple[float, ...]:
    """Return the paper's bends: for each frame, the semitones from the key to the strongest bin near it."""
    centre = BINS_PER_SEMITONE * pitch_bin + in_tune_bin
    bins, offsets = _around(centre, _REACH)
    strongest = np.argmax(contour[:, bins] * _GAUSSIAN[offsets], axis=1) + bins.start
    return tuple(((strongest - centre) / BINS_PER_SEMITONE).tolist())


def fine_pitch(contour: np.ndarray, pitch_bin: int) -> tuple[float, tuple[float, ...]]:
    """Return a note's fractional MIDI pitch and its bends, from the contour's centre of mass.

    Deviations too small to be measured are dropped, so that an in-tune, steady note has no bends.
    """
    mean, deviations, mass = deviation_from_key(contour, pitch_bin)
    spread = float(np.square(deviations - mean) @ mass / mass.sum()) ** 0.5
    nominal = LOWEST_MIDI + pitch_bin
    pitch = round(nominal + mean, 2) if abs(mean) > _IN_TUNE_SEMITONES else float(nominal)
    if spread < _STEADY_SEMITONES:
        return pitch, (round(pitch - round(pitch), 2),) if pitch != round(pitch) else ()
    # Frames where the contour is faint say little, and are drawn towards the note's pitch.
    trust = mass / (mass + 0.05 * mass.max())
    bends = mean + trust * (deviations - mean) + nominal - round(pitch)
    return pitch, tuple(np.round(bends.astype(np.float64), 2).tolist())


def deviation_from_key(contour: np.ndarray, pitch_bin: int) -> tuple[float, np.ndarray, np.ndarray]:
    """Measure the semitones from a key to the contour's centre of mass.

    Returns the mean over the note, the value in each frame, and each frame's weight in that mean.
    """
    bins, offsets = _around(BINS_PER_SEMITONE * pitch_bin + IN_TUNE_BIN, _FINE_REACH)
    weights = np.square(contour[:, bins]) + 1e-9
    mass = weights.sum(axis=1)
    deviations = weights @ _FINE_SEMITONES[offsets] / mass
    return float(deviations @ mass / mass.sum()), deviations, mass


def _around(centre: int, reach: int) -> tuple[slice, slice]:
    """Return the contour bins within `reach` of `centre`, and their places in an unclipped window."""
    low, high = max(centre - reach, 0), min(centre + reach + 1, CONTOUR_BINS)
    return slice(low, high), slice(low - centre + reach, high - centre + reach)
