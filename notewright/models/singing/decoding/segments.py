"""Turns the states' probabilities into note intervals, in frames, by the rules of HCN and VOCANO or ours.

The curves are `silence` (S in the papers), `activation` (A), `onset` (O), `offset` (X) and `transition` (T).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from notewright.models.singing.decoding.onset_mass import onsets_by_mass

Curves = Mapping[str, np.ndarray]
# The papers' triangular window, applied before peaks are picked.
_SMOOTHING = np.array([0.25, 0.5, 1.0, 0.5, 0.25]) / 2.5
# A note lasts at least this many frames.
_SHORTEST = 2
# Frames on each side of an onset peak that count towards its centre of mass.
_BUMP = 3


@dataclass
class Segmentation:
    """Note intervals, with the counts behind the HCN paper's conflict ratio."""

    intervals: list[tuple[float, float]] = field(default_factory=list)
    transitions: int = 0
    """The number of peaks, and of boundaries that the rules added."""
    conflicts: int = 0
    """How many of those are onsets without an offset, or offsets without an onset."""

    @property
    def conflict_ratio(self) -> float:
        return self.conflicts / max(self.transitions, 1)


class Boundary(NamedTuple):
    """An onset or an offset. Boundaries sort by time, with the offset first on a shared frame."""

    frame: int
    is_onset: bool


def smoothed(curve: np.ndarray) -> np.ndarray:
    result = curve.astype(np.float64)
    if len(curve) >= len(_SMOOTHING):
        result[2:-2] = np.convolve(curve, _SMOOTHING, "valid")
    return result


def peaks(curve: np.ndarray, threshold: float) -> list[int]:
    """Return the frames at which the smoothed curve exceeds the threshold and two neighbours on each side.

    A plateau gives its middle frame.
    """
    padded = np.pad(smoothed(curve), 2, constant_values=-np.inf)
    changes = np.flatnonzero(padded[1:] != padded[:-1]) + 1
    first, end = changes[:-1], changes[1:]
    rivals = np.maximum.reduce([padded[first - 2], padded[first - 1], padded[end], padded[end + 1]])
    return ((first + end - 1) // 2 - 2)[padded[first] > np.maximum(rivals, threshold)].tolist()


def events(curves: Curves, onset_threshold: float, offset_threshold: float) -> list[Boundary]:
    """Return the onset and offset peaks, in order of time."""
    onsets = [Boundary(frame, True) for frame in peaks(curves["onset"], onset_threshold)]
    return sorted(onsets + [Boundary(frame, False) for frame in peaks(curves["offset"], offset_threshold)])


def hierarchical(curves: Curves, found: list[Boundary], add_onsets: bool, close_legato: bool) -> Segmentation:
    """Pair onsets with offsets by HCN's rule, which infers a missing one from the activation.

    VOCANO's rule is the same without `add_onsets`: it infers only offsets.
    """
    result = Segmentation(transitions=len(found))
    # A last onset is treated as if another stood at the end of the recording.
    walk = [*found, Boundary(len(curves["activation"]), True)]
    index = 0
    while index < len(found):
        (frame, is_onset), following = walk[index], walk[index + 1]
        if is_onset and not following.is_onset:
            if following.frame - frame >= _SHORTEST:
                result.intervals.append((frame, following.frame))
            index += 1
        elif is_onset:
            end = _fall(curves["activation"], frame, following.frame)
            _repair(result, frame, following.frame if end is None and close_legato else end)
        elif add_onsets and index > 0:
            previous = walk[index - 1].frame
            silent_after = index + 1 == len(found) or not _is_active(curves, frame, following.frame)
            if _is_active(curves, previous, frame) and silent_after:
                _repair(result, _fall(curves["silence"], previous, frame), frame)
        index += 1
    return result


def paired(found: list[Boundary]) -> Segmentation:
    """Decode OON and M-OON: a note lasts from an onset to the next boundary. Lone offsets are dropped."""
    result = Segmentation(transitions=len(found), conflicts=len(found))
    for event, following in pairwise(found):
        if event.is_onset:
            result.intervals.append((event.frame, following.frame))
            result.conflicts -= 0 if following.is_onset else 2
    return result


def between_transitions(curves: Curves, threshold: float) -> Segmentation:
    """Decode TSN: every active stretch between two transition peaks is a note."""
    found = peaks(curves["transition"], threshold)
    stretches = pairwise([0, *found, len(curves["transition"])])
    return Segmentation([(a, b) for a, b in stretches if b > a and _is_active(curves, a, b)], len(found))


def onset_led(curves: Curves, onset_threshold: float, by_mass: bool = False) -> Segmentation:
    """Start a note at every onset, and end it where the activation and offset curves best agree.

    A note that is mostly silent is dropped. This rule is ours, not the papers'.
    """
    onset, offset = curves["onset"], smoothed(curves["offset"])
    activation = np.clip(curves["activation"].astype(np.float64), 0.02, 0.98)
    evidence = np.concatenate([[0], np.cumsum(np.log(activation / (1 - activation)))])
    if by_mass:
        starts = onsets_by_mass(onset, onset_threshold)
        found = [round(start) for start in starts]
    else:
        found = peaks(onset, onset_threshold)
        starts = [_centre_of_mass(onset, frame) for frame in found]
    starts.append(float(len(onset)))
    result = Segmentation(transitions=2 * len(found))
    for index, (frame, following) in enumerate(pairwise([*found, len(onset) - 1])):
        ends = np.arange(frame + _SHORTEST, following + 1)
        if not len(ends):
            continue
        # The end with the most activation before it and the highest offset probability at it.
        end = int(ends[np.argmax(0.5 * evidence[ends] + 2 * np.log(offset[ends] + 0.02))])
        start, stop = starts[index], min(_between_frames(offset, end), starts[index + 1])
        start = max(start, result.intervals[-1][1]) if result.intervals else start
        if stop - start >= 1 and _is_active(curves, frame, end):
            result.intervals.append((start, stop))
    return result


def _centre_of_mass(curve: np.ndarray, frame: int) -> float:
    """Refine an onset's frame. The centre of a lopsided peak is nearer the true time than its top."""
    frames = np.arange(max(frame - 2 * _BUMP, 0), min(frame + 2 * _BUMP + 1, len(curve)))
    centre = float(frame)
    for _ in range(3):
        weights = (_BUMP + 0.5 - np.abs(frames - centre)).clip(0, 1) * curve[frames]
        centre = float(weights @ frames / weights.sum())
    return centre


def _between_frames(curve: np.ndarray, frame: int) -> float:
    """Refine a peak's frame to the top of the parabola through it and its neighbours."""
    if not 0 < frame < len(curve) - 1:
        return float(frame)
    before, peak, after = curve[frame - 1 : frame + 2]
    if peak < max(before, after) or before == after:
        return float(frame)
    return float(frame + 0.5 * (after - before) / (2 * peak - before - after))


def _is_active(curves: Curves, start: int, end: int) -> bool:
    return bool(curves["silence"][start:end].sum() <= curves["activation"][start:end].sum())


def _fall(curve: np.ndarray, start: int, end: int) -> int | None:
    """Return the first frame at which the curve falls from above 0.5 to below it, if there is one."""
    part = curve[start:end]
    fallen = np.flatnonzero((part < 0.5) & np.logical_or.accumulate(part > 0.5))
    return start + int(fallen[0]) if len(fallen) else None


def _repair(result: Segmentation, start: int | None, end: int | None) -> None:
    """Add a note of which one boundary was inferred, or count a conflict if that failed."""
    if start is not None and end is not None and end - start >= _SHORTEST:
        result.intervals.append((start, end))
        result.transitions += 1
    else:
        result.conflicts += 1
