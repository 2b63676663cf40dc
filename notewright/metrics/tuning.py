"""Puts labels and an estimate on one scale of pitch, when the recording is not tuned to 440 Hz.

At A = 415 Hz, one corpus labels the A as key 69, and another as the pitch that sounds, 67.99. Both are right.
"""

import numpy as np

from notewright.dsp.tuning.curve import TuningCurve
from notewright.types import Notes

_ONSET_TOLERANCE_S, _PITCH_TOLERANCE = 0.05, 0.5
# Whole numbers can be sounding pitches only if the tuning is this near to whole semitones, as 415 Hz is.
_NEARLY_WHOLE_SEMITONES = 0.25


def in_tuning_of(reference: Notes, estimate: Notes) -> Notes:
    """Return the reference with pitches that count from the estimate's tuning, so that the two compare.

    If both state a tuning, they are compared as they sound. If only one does, the other's pitches may be keys
    or sounding pitches. One reading is then taken for the whole recording: that which lies closer.
    """
    if not len(reference) or not len(estimate) or not (reference.has_tuning or estimate.has_tuning):
        return reference
    curve = TuningCurve.of(estimate)
    as_sounding = curve.applied(reference, keep_sound=True)
    if reference.has_tuning and estimate.has_tuning:
        return as_sounding
    as_keys = curve.applied(reference) if estimate.has_tuning else reference
    stated, unstated = (reference, estimate) if reference.has_tuning else (estimate, reference)
    semitones = np.median(stated.sounding_midi - stated.pitch_midi)
    if not (unstated.pitch_midi % 1).any() and abs(semitones - round(semitones)) > _NEARLY_WHOLE_SEMITONES:
        return as_keys
    return max(as_keys, as_sounding, key=lambda reading: _closeness(reading, estimate))


def _closeness(reference: Notes, estimate: Notes) -> float:
    """Sum, over the pairs of notes that start together, 1 for equal pitches down to 0 at the tolerance."""
    first, end = (
        np.searchsorted(estimate.onset_s, reference.onset_s + side * _ONSET_TOLERANCE_S) for side in (-1, 1)
    )
    total = 0.0
    for offset in range((end - first).max()):
        has_pair = first + offset < end
        apart = np.abs(estimate.pitch_midi[first[has_pair] + offset] - reference.pitch_midi[has_pair])
        total += float((1 - apart / _PITCH_TOLERANCE).clip(min=0).sum())
    return total
