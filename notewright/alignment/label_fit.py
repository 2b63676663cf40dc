"""A quick check that note labels belong to a recording, as a score at another tempo does not."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from notewright.audio import Audio
from notewright.transcriber import Transcriber
from notewright.types import Notes

# So many excerpts of this length are transcribed, spread over the labels.
_EXCERPTS, _EXCERPT_S = 3, 8.0
# A label is found if a transcribed note starts this near to it, in time and in pitch. Both are loose, since
# the check is for labels that are plainly wrong.
_NEAR_S, _NEAR_SEMITONES = 0.1, 1.0
# The share that is found by chance is measured with the labels moved by each of these times.
_SHIFTS_S = -1.3, -0.7, 0.55, 1.1
# Labels fit if this share of them is found, beyond those that chance accounts for.
_LEAST_SHARE = 0.25
# Fewer labels than this tell too little.
_FEWEST_LABELS = 12


class LabelFit(NamedTuple):
    """The shares of some labels that are found in the audio: at their times, and by chance."""

    found: float
    by_chance: float

    @property
    def is_poor(self) -> bool:
        # Music that repeats one figure is found wherever its labels are put, so chance has a ceiling.
        return self.found < _LEAST_SHARE + (1 - _LEAST_SHARE) * min(self.by_chance, _LEAST_SHARE)


def label_fit(
    labels: Notes, excerpt: Callable[[float, float], Audio], duration_s: float, models: Iterable[Transcriber]
) -> LabelFit:
    """Return the labels' fit by the first of `models` that finds them, or else by the one that does best.

    `excerpt(start_s, length_s)` reads the recording. Labels that are too few to judge count as all found.
    """
    onset_s = labels.onset_s[labels.onset_s < duration_s]
    if len(onset_s) < _FEWEST_LABELS:
        return LabelFit(1.0, 0.0)
    middles_s = np.quantile(onset_s, (np.arange(_EXCERPTS) + 0.5) / _EXCERPTS, method="nearest")
    starts_s = np.unique((middles_s - _EXCERPT_S / 2).clip(0, max(duration_s - _EXCERPT_S, 0))).tolist()
    fits = []
    for model in models:
        found = []
        for start_s in starts_s:
            transcribed = model.transcribe_leanly(excerpt(start_s, _EXCERPT_S)).notes
            inside = (labels.onset_s >= start_s) & (labels.onset_s < min(start_s + _EXCERPT_S, duration_s))
            found.append(_found(labels.onset_s[inside] - start_s, labels.pitch_midi[inside], transcribed))
        in_place, *shifted = np.concatenate(found, axis=1).mean(axis=1).tolist()
        fits.append(LabelFit(in_place, float(np.mean(shifted))))
        if not fits[-1].is_poor:
            return fits[-1]
    return max(fits)


def _found(onset_s: np.ndarray, pitch_midi: np.ndarray, transcribed: Notes) -> np.ndarray:
    """Tell whether each label is found (shifts, labels). The first row is without a shift."""
    moved_s = onset_s + np.array([0, *_SHIFTS_S])[:, None]
    same_pitch = np.abs(pitch_midi[:, None] - transcribed.pitch_midi) < _NEAR_SEMITONES - 1e-6
    return (same_pitch & (np.abs(moved_s[..., None] - transcribed.onset_s) <= _NEAR_S)).any(axis=2)
