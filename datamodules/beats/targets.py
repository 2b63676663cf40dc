"""The beat tracker's targets for a crop, and each frame's weight in the losses."""

import numpy as np

from notewright.models.beats.settings import BAR_LENGTHS, CLOCK, PERIODS_S
from notewright.types import Beats

# The standard deviation of the Gaussian target around each beat.
_BEAT_SPREAD_S = 0.026
# The standard deviation of the target over log beat periods.
_PERIOD_SPREAD = 0.08
# The mean relative change from one beat interval to the next at which the rubato target is 0.5.
_RUBATO = 0.05
# That change is averaged over this many beats.
_NEIGHBOURS = 9


def make_targets(beats: Beats, frames: int, sound_from_s: float) -> dict[str, np.ndarray]:
    """Return a crop's targets, each with its weights as `<name>_weight`. Times count from its start."""
    time_s, pairs = CLOCK.time_s(np.arange(frames)), frames // 2
    targets = {
        "beat": np.zeros(frames),
        "beat_weight": np.ones(frames),
        "period": np.zeros((pairs, len(PERIODS_S))),
        "bar_length": np.zeros((pairs, len(BAR_LENGTHS))),
        "downbeat": np.zeros(pairs),
        "rubato": np.zeros(pairs),
        **{f"{name}_weight": np.zeros(pairs) for name in ("period", "bar_length", "downbeat", "rubato")},
    }
    if len(beats) > 2:
        nearest = np.searchsorted((beats.time_s[1:] + beats.time_s[:-1]) / 2, time_s)
        targets["beat"] = np.exp(-0.5 * np.square((time_s - beats.time_s[nearest]) / _BEAT_SPREAD_S))
        # Labels often start a beat or two after the music does.
        targets["beat_weight"] = (time_s < sound_from_s) | (time_s > beats.time_s[0] - 0.1)
        pulse = (time_s > beats.time_s[0] - 0.1) & (time_s < beats.time_s[-1] + 0.1)
        nearness = targets["beat"].reshape(-1, 2).mean(axis=1)
        targets |= _of_nearest_beat(beats, nearest[::2], pulse[::2], nearness)
    return {name: values.astype(np.float32) for name, values in targets.items()}


def _of_nearest_beat(
    beats: Beats, nearest: np.ndarray, pulse: np.ndarray, nearness: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the targets that each pair of frames takes from its nearest beat."""
    period_s = np.gradient(beats.time_s)[nearest]
    distance = np.square(np.log(np.clip(period_s, PERIODS_S[0], PERIODS_S[-1])[:, None] / PERIODS_S))
    period = np.exp(-0.5 * distance / _PERIOD_SPREAD**2)
    changes = np.pad(abs(np.diff(np.log(np.diff(beats.time_s)))), _NEIGHBOURS // 2 + 1, "reflect")
    change = np.convolve(changes, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid")[nearest]
    bar = np.cumsum(beats.place == 1)
    longest = np.zeros(bar[-1] + 1, np.int64)
    np.maximum.at(longest, bar, beats.place)
    # The last bar may be cut short.
    longest[-1] = longest[-2:].max()
    return {
        "period": period / period.sum(axis=1, keepdims=True),
        "period_weight": pulse,
        "rubato": change**2 / (change**2 + _RUBATO**2),
        "rubato_weight": pulse,
        "bar_length": longest[bar[nearest], None] == BAR_LENGTHS,
        "bar_length_weight": pulse,
        "downbeat": beats.place[nearest] == 1,
        "downbeat_weight": pulse * (beats.place[nearest] > 0) * (0.2 + 2 * nearness),
    }
