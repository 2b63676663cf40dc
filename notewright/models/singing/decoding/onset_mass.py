"""Finds onsets by the area under the onset curve, and not by its height.

Where a consonant leaves an onset in doubt, a network spreads it over a low, wide or double bump. Its height
then says little, but its area is still one onset, and the best guess is the time with most of it in reach.
"""

import numpy as np

from notewright.models.singing.settings import CLOCK, PEAK_FOOT_S

# The curve is interpolated to this many steps a frame, which sets the onsets' resolution.
_STEPS_PER_FRAME = 4
_STEP_S = CLOCK.frame_s / _STEPS_PER_FRAME
# The wide window sums the curve this far to each side: about the tolerance of onset scores.
_REACH_S = 0.055
# The width of that window's soft edges.
_EDGE_S = 0.015
# Onsets found with the wide window are at least this far apart.
_APART_S = 0.08
# The same three sizes for the narrow window, which separates the two onsets of a quick note.
_SHARP_REACH_S, _SHARP_EDGE_S, _SHARP_APART_S = 0.025, 0.012, 0.07
# The area that an onset needs in the narrow window. Less is taken for part of one uncertain onset.
_SHARP_MASS = 0.3
# The wide window would merge two onsets this close, so they are taken from the narrow one.
_MERGED_WITHIN_S = 0.15


def onsets_by_mass(curve: np.ndarray, threshold: float) -> list[float]:
    """Return the times, in frames, around which the curve's area exceeds `threshold` of a full onset's.

    The two sharp onsets of a quick note are kept whatever the threshold.
    """
    if not len(curve):
        return []
    steps = np.arange((len(curve) - 1) * _STEPS_PER_FRAME + 1)
    density = np.interp(steps / _STEPS_PER_FRAME, np.arange(len(curve)), curve) * (_STEP_S / PEAK_FOOT_S)
    wide = _summits(_mass(density, _REACH_S, _EDGE_S), threshold, _APART_S)
    # The two onsets of a quick note would merge into one between them.
    sharp = _summits(_mass(density, _SHARP_REACH_S, _SHARP_EDGE_S), _SHARP_MASS, _SHARP_APART_S)
    close = np.flatnonzero(np.diff(sharp) * _STEP_S <= _MERGED_WITHIN_S)
    quick = np.union1d(sharp[close], sharp[close + 1])
    near_quick = np.zeros(len(steps), bool)
    for step in quick:
        near_quick[_near(step, _APART_S)] = True
    return (np.union1d(wide[~near_quick[wide]], quick) / _STEPS_PER_FRAME).tolist()


def _mass(density: np.ndarray, reach_s: float, edge_s: float) -> np.ndarray:
    """Sum the density within `reach_s` of each step, under a window with soft edges."""
    half = round((reach_s + 3 * edge_s) / _STEP_S)
    distance_s = np.abs(np.arange(-half, half + 1)) * _STEP_S
    window = 1 / (1 + np.exp(1.7 * (distance_s - reach_s) / edge_s))
    return np.convolve(np.pad(density, half), window, "valid")


def _summits(mass: np.ndarray, threshold: float, apart_s: float) -> np.ndarray:
    """Return the local maxima above the threshold. Of two within `apart_s`, only the higher is kept."""
    padded = np.pad(mass, 1)
    found = np.flatnonzero((mass > np.maximum(padded[:-2], threshold)) & (mass >= padded[2:]))
    taken, kept = np.zeros(len(mass), bool), []
    for step in found[np.argsort(-mass[found], kind="stable")]:
        if not taken[step]:
            kept.append(step)
            taken[_near(step, apart_s)] = True
    return np.sort(np.array(kept, int))


def _near(step: int, apart_s: float) -> slice:
    apart = round(apart_s / _STEP_S)
    return slice(max(step - apart + 1, 0), step + apart)
