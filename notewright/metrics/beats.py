"""Beat scores by mir_eval: F-measures within 70 ms, without the first 5 s, as is usual."""

import numpy as np
from mir_eval import beat, util

from notewright.types import Beats

_TOLERANCE_S = 0.07


def beat_scores(reference: Beats, estimate: Beats) -> dict[str, float]:
    """Return the F-measure of `beat`, and of `downbeat` if the reference has bars.

    Nothing is trimmed if the reference ends within the first 5 s.
    """
    trim = beat.trim_beats if len(beat.trim_beats(reference.time_s)) else np.asarray
    scores = {"beat": _f_measure(trim(reference.time_s), trim(estimate.time_s))}
    if has_bars(reference):
        scores["downbeat"] = _f_measure(trim(reference.downbeats_s), trim(estimate.downbeats_s))
    return scores


def has_bars(beats: Beats) -> bool:
    """Tell whether the downbeats are known. Music without a pulse is known to have none."""
    return bool(beats.place.any()) or not len(beats)


def _f_measure(reference_s: np.ndarray, estimate_s: np.ndarray) -> float:
    """Compute `mir_eval.beat.f_measure` for tracks of any length. Two empty tracks score 1."""
    total = len(reference_s) + len(estimate_s)
    return 2 * len(util.match_events(reference_s, estimate_s, _TOLERANCE_S)) / total if total else 1.0
