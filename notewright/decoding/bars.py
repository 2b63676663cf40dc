"""Each beat's place in its bar."""

import numpy as np

from notewright.decoding.beat_grid import BAR_LENGTHS
from notewright.types import Beats, Labels

_DOUBT = 0.02
"""No single beat's evidence is trusted beyond this."""


def places_in_bars(
    downbeat: np.ndarray, bar_length: np.ndarray, beats_per_bar: int | None, odd_bar_cost: float
) -> np.ndarray:
    """Viterbi's search over a bar's length and the place in it, from each beat's probabilities."""
    lengths = BAR_LENGTHS if beats_per_bar is None else (beats_per_bar,)
    length, place = np.array([(length, place) for length in lengths for place in range(length)]).T
    follows = (length[:, None] == length) & (place[:, None] == (place + 1) % length)
    costs = np.where(follows, 0.0, odd_bar_cost)
    gains = np.log(np.where(place == 0, downbeat[:, None], 1 - downbeat[:, None]) + _DOUBT)
    if beats_per_bar is None:
        gains += np.log(bar_length[:, np.searchsorted(BAR_LENGTHS, length)] + _DOUBT)
    total, earlier = np.zeros(len(place)), np.zeros(gains.shape, np.uint8)
    for beat, gain in enumerate(gains):
        options = total - costs
        earlier[beat], total = options.argmax(axis=1), options.max(axis=1) + gain
    states = [total.argmax()]
    for row in earlier[:0:-1]:
        states.append(row[states[-1]])
    places = place[states[::-1]] + 1
    # After a jump the count may skip or repeat. Only the downbeats matter.
    return counted_from(places == 1) if np.count_nonzero(places == 1) > 1 else places


def counted_from(downbeat: np.ndarray) -> np.ndarray:
    """Places from a flag on each downbeat. Beats before the first are the end of a bar like the next."""
    starts, index = np.flatnonzero(downbeat), np.arange(len(downbeat))
    if not len(starts):
        return np.zeros(len(downbeat), np.int64)
    place = index - starts[np.maximum(np.searchsorted(starts, index, "right") - 1, 0)] + 1
    place[: starts[0]] = (place[: starts[0]] - 1) % (starts[1] - starts[0]) + 1 if len(starts) > 1 else 0
    return place


def known_beats(labels: Labels) -> Beats | None:
    """The beat labels, or else the beats of the score from its first note to its last."""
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
