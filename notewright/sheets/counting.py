"""Counting beats within their bars, from downbeats or from a score."""

import numpy as np

from notewright.types import Beats, Labels


def counted_from(downbeat: np.ndarray) -> np.ndarray:
    """Return each beat's place in its bar, from a flag on each downbeat.

    Beats before the first downbeat are counted as the end of a bar as long as the first whole one.
    """
    starts, index = np.flatnonzero(downbeat), np.arange(len(downbeat))
    if not len(starts):
        return np.zeros(len(downbeat), np.int64)
    place = index - starts[np.maximum(np.searchsorted(starts, index, "right") - 1, 0)] + 1
    place[: starts[0]] = (place[: starts[0]] - 1) % (starts[1] - starts[0]) + 1 if len(starts) > 1 else 0
    return place


def known_beats(labels: Labels) -> Beats | None:
    """Return the beat labels, or else the beats of the score from its first note to its last."""
    if labels.beats is not None or labels.score is None:
        return labels.beats
    meter, notes = labels.score.meter, labels.score.notes()
    if not len(notes):
        return None
    first, last = np.rint(meter.sixteenths([notes.onset_s[0], notes.offset_s[-1]])).astype(int)
    positions = np.arange(0, last, meter.sixteenths_per_beat)
    lines = meter.bar_lines(last)
    place = (
        positions - lines[np.searchsorted(lines, positions, "right") - 1]
    ) // meter.sixteenths_per_beat + 1
    return Beats(meter.time_s(positions[positions >= first]), place[positions >= first])
