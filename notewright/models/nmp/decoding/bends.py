"""A note's pitch over time, read from the frames of NMP's contour map that the note spans."""

import numpy as np

from notewright.models.nmp.settings import BINS_PER_SEMITONE, CONTOUR_BINS, IN_TUNE_BIN, LOWEST_MIDI

_REACH = 25
_NEARNESS = np.exp(-(np.arange(-_REACH, _REACH + 1) ** 2) / 50)

_FINE_REACH = 3
_FINE_SEMITONES = np.arange(-_FINE_REACH, _FINE_REACH + 1, dtype=np.float32) / BINS_PER_SEMITONE
_IN_TUNE_SEMITONES = 0.1
_STEADY_SEMITONES = 0.12


def coarse_bends(contour: np.ndarray, pitch_bin: int, in_tune_bin: int) -> tuple[float, ...]:
    """The paper's bends: per frame, the strongest nearby bin."""
    centre = BINS_PER_SEMITONE * pitch_bin + in_tune_bin
    bins, offsets = _around(centre, _REACH)
    strongest = np.argmax(contour[:, bins] * _NEARNESS[offsets], axis=1) + bins.start
    return tuple(((strongest - centre) / BINS_PER_SEMITONE).tolist())


def fine_pitch(contour: np.ndarray, pitch_bin: int) -> tuple[float, tuple[float, ...]]:
    """A fractional pitch and its bends, from the contour's centre of mass.

    Deviations too small to be measured are dropped, so that an in-tune, steady note has no bends.
    """
    mean, deviations, mass = off_key(contour, pitch_bin)
    spread = float(np.square(deviations - mean) @ mass / mass.sum()) ** 0.5
    nominal = LOWEST_MIDI + pitch_bin
    pitch = round(nominal + mean, 2) if abs(mean) > _IN_TUNE_SEMITONES else float(nominal)
    if spread < _STEADY_SEMITONES:
        return pitch, (round(pitch - round(pitch), 2),) if pitch != round(pitch) else ()
    # Frames where the contour is faint say little, and are drawn towards the note's pitch.
    trust = mass / (mass + 0.05 * mass.max())
    bends = mean + trust * (deviations - mean) + nominal - round(pitch)
    return pitch, tuple(np.round(bends.astype(np.float64), 2).tolist())


def off_key(contour: np.ndarray, pitch_bin: int) -> tuple[float, np.ndarray, np.ndarray]:
    """Semitones from the key to the contour's centre of mass, the same for each frame, and their masses."""
    bins, offsets = _around(BINS_PER_SEMITONE * pitch_bin + IN_TUNE_BIN, _FINE_REACH)
    weights = np.square(contour[:, bins]) + 1e-9
    mass = weights.sum(axis=1)
    deviations = weights @ _FINE_SEMITONES[offsets] / mass
    return float(deviations @ mass / mass.sum()), deviations, mass


def _around(centre: int, reach: int) -> tuple[slice, slice]:
    """The contour bins within `reach` of `centre`, and their places in a full window of that reach."""
    low, high = max(centre - reach, 0), min(centre + reach + 1, CONTOUR_BINS)
    return slice(low, high), slice(low - centre + reach, high - centre + reach)
