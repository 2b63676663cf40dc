"""Chord scores by mir_eval: the share of the time in which the chord is right, as MIREX counts it."""

import warnings
from collections.abc import Sequence

import numpy as np
from mir_eval import chord, util

from notewright.types import Chord

_COMPARISONS = {
    "chord_root": chord.root,
    "chord_majmin": chord.majmin,
    "chord_sevenths": chord.sevenths,
    "chord_majmin_bass": chord.majmin_inv,
}


def chord_scores(reference: Sequence[Chord], estimate: Sequence[Chord]) -> dict[str, float]:
    """Score the root, major or minor, sevenths, and major or minor with the bass note.

    Each comparison passes over the reference chords that lie outside its vocabulary, and over `X`. A score
    is left out if that leaves nothing. Time that has no estimate counts as `N`.
    """
    if not reference:
        return {}
    wanted, found = _without_gaps(reference, "X"), _without_gaps(estimate or [Chord(0, 1e-3, "N")], "N")
    start_s, end_s = wanted[0][0, 0], wanted[0][-1, 1]
    found = util.adjust_intervals(*found, start_s, end_s, "N", "N")
    intervals, wanted_labels, found_labels = util.merge_labeled_intervals(*wanted, *found)
    durations_s, scores = intervals[:, 1] - intervals[:, 0], {}
    for name, compare in _COMPARISONS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            right = compare(wanted_labels, found_labels)
        if (counted_s := durations_s[right >= 0].sum()) > 0:
            scores[name] = float(durations_s[right > 0].sum() / counted_s)
    return scores


def _without_gaps(chords: Sequence[Chord], filler: str) -> tuple[np.ndarray, list[str]]:
    """Return intervals that meet end to end, as mir_eval needs them, and their labels."""
    edges_s, labels = [chords[0].onset_s], []
    for each in chords:
        for end_s, label in (each.onset_s, filler), (each.offset_s, each.label):
            if end_s > edges_s[-1]:
                edges_s.append(end_s)
                labels.append(label)
    return np.column_stack([edges_s[:-1], edges_s[1:]]), labels
