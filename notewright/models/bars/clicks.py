"""Finds the bars of a metronome, whose clicks are no notes and differ only in their accent."""

from dataclasses import replace

import numpy as np

from notewright.audio import Audio
from notewright.models.beats.settings import CLOCK
from notewright.types import Beats

_CLICK_FRAMES = np.arange(-2, 4)
_BAR_LENGTHS = range(2, 8)
# An accent counts if its level or brightness differs from the other clicks' by this much, as a log of power,
_LEAST_ACCENT = 0.15
# and by this many times the spread of those clicks.
_LEAST_CONTRAST = 4


def with_accents(beats: Beats, audio: Audio, beats_per_bar: int | None) -> Beats:
    """Count the bars from the accents, if all the beats sound alike but for one in each bar."""
    powers = _frame_powers(audio)
    frames = (CLOCK.nearest_frame(beats.time_s)[:, None] + _CLICK_FRAMES).clip(0, len(powers) - 1)
    level, rise = np.log(powers[frames].sum(axis=1) + 1e-9).T
    sounds, counts = np.column_stack([level, rise - level]), np.arange(len(beats))
    for length in (beats_per_bar,) if beats_per_bar else _BAR_LENGTHS:
        for first in range(length) if len(beats) >= 2 * length > 2 else ():
            is_first = counts % length == first
            apart = sounds - np.median(sounds[~is_first], axis=0)
            least = np.maximum(
                _LEAST_CONTRAST * np.quantile(abs(apart[~is_first]), 0.9, axis=0), _LEAST_ACCENT
            )
            # In bars of two, either click differs from the other. The accent is the louder or the higher.
            if (
                np.quantile(apart[is_first] if length == 2 else abs(apart[is_first]), 0.2, axis=0) > least
            ).any():
                return replace(beats, place=(counts - first) % length + 1, signature=None, is_guess=False)
    return beats


def _frame_powers(audio: Audio) -> np.ndarray:
    """Return each frame's power and that of its first difference, whose ratio rises with the pitch."""
    powers, rest = [np.zeros((0, 2))], np.zeros(0, np.float32)
    for block in audio.blocks(CLOCK.sample_rate):
        samples = np.concatenate([rest, block])
        whole = len(samples) // CLOCK.hop * CLOCK.hop
        frames, rest = samples[:whole].reshape(-1, CLOCK.hop), samples[whole:]
        powers.append(np.column_stack([np.square(each).sum(axis=1) for each in (frames, np.diff(frames))]))
    return np.concatenate(powers)
