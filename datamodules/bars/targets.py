"""What the network should say of each chord."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from datamodules.bars.barred_notes import BarredNotes
from notewright.models.bars.settings import PERIODS_S, PHASES, PLACES
from notewright.types import along

# The chord nearest to a beat is on it, if it is within both of these.
_ON_BEAT_S, _ON_BEAT_SHARE = 0.07, 0.2
_EARLY_BEATS = 0.04
"""A chord this close before a beat is counted with it."""
_PHASE_SPREAD, _PERIOD_SPREAD = 0.55 / PHASES, 0.08
_RUBATO = 0.05
"""The mean change from one interval to the next at which the target `rubato` is one half."""


def chord_targets(time_s: np.ndarray, passage: BarredNotes) -> dict[str, np.ndarray]:
    """Return a target for each output. `in_beats` and `in_bars` flag the chords whose labels are known."""
    beat_s, count = passage.beat_s, len(passage.beat_s)
    if not count:
        return _without_pulse(len(time_s))
    intervals_s = np.diff(beat_s)
    nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, beat_s)
    reach_s = np.minimum(_ON_BEAT_S, _ON_BEAT_SHARE * np.append(intervals_s, intervals_s[-1]))
    struck = np.flatnonzero(abs(time_s[nearest] - beat_s) < reach_s)
    position, on_beat = along(time_s, beat_s, np.arange(count)), np.zeros(len(time_s))
    position[nearest[struck]], on_beat[nearest[struck]] = struck, 1
    beat = np.floor(position + _EARLY_BEATS).astype(np.int64).clip(0, count - 1)

    # The median of five intervals, so that a fermata is no change of tempo.
    logs = np.log(intervals_s)
    period = np.sort(sliding_window_view(np.pad(logs, (2, 3), "edge"), 5))[:, 2]
    period = period.clip(*np.log(PERIODS_S[[0, -1]]))
    change = np.convolve(np.pad(abs(np.diff(logs)), 5, "reflect"), np.full(9, 1 / 9), "valid")
    in_beats = (position >= 0) & (position <= count - 1)
    return {
        "in_beats": in_beats,
        "in_bars": in_beats & (passage.place[beat] > 0),
        "beat": on_beat,
        "downbeat": on_beat * (passage.place[beat] == 1),
        "compound": np.full(len(time_s), passage.is_compound),
        "rubato": (change**2 / (change**2 + _RUBATO**2))[beat],
        "phase": _spread(((position[:, None] - np.arange(PHASES) / PHASES + 0.5) % 1 - 0.5) / _PHASE_SPREAD),
        "period": _spread((period[:, None] - np.log(PERIODS_S)) / _PERIOD_SPREAD)[beat],
        "place": place_classes(passage.place)[beat],
    }


def _without_pulse(chords: int) -> dict[str, np.ndarray]:
    """No chord is on a beat, every phase is as likely as the next, and there is no tempo or bar to learn."""
    return {
        **dict.fromkeys(("in_beats", "in_bars", "rubato"), np.ones(chords)),
        **dict.fromkeys(("beat", "downbeat", "compound"), np.zeros(chords)),
        "phase": np.full((chords, PHASES), 1 / PHASES),
        "period": np.zeros((chords, len(PERIODS_S))),
        "place": np.zeros((chords, len(PLACES))),
    }


def _spread(distances: np.ndarray) -> np.ndarray:
    weights = np.exp(-0.5 * np.square(distances))
    return weights / weights.sum(axis=1, keepdims=True)


def place_classes(place: np.ndarray) -> np.ndarray:
    """Flag each beat's class of `PLACES`. A beat in a bar of any other length has none."""
    bar = np.cumsum(place == 1)
    lengths = np.zeros(bar[-1] + 1, np.int64)
    np.maximum.at(lengths, bar, place)
    lengths[-1] = lengths[-2:].max()  # The last bar may be cut short.
    return (PLACES[:, 0] == lengths[bar, None]) & (PLACES[:, 1] == place[:, None])
