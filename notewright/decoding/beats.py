"""From the tracker's activations to beats: the likeliest run of intervals, then the likeliest bars."""

from dataclasses import dataclass

import numpy as np

from notewright.decoding.bars import places_in_bars
from notewright.decoding.beat_grid import CLOCK, PERIODS_S
from notewright.errors import NotewrightError
from notewright.types import NO_BEATS, Activations, Beats

_INTERVALS = np.arange(round(PERIODS_S[0] / CLOCK.frame_s), round(PERIODS_S[-1] / CLOCK.frame_s) + 1)
"""In frames."""
_FEWEST_BEATS, _SHORTEST_S = 4, 2.0
_LONGEST_BAR = 32
_FRAMES_PER_PIECE = 100 * int(_INTERVALS[0])


@dataclass(frozen=True)
class BeatDecoder:
    """Costs are in nats.

    Args:
        beats_per_bar: Where it is known. Otherwise bars have 2, 3 or 4 beats.
        pulse_threshold: Music has a pulse if its likeliest run of beats has this mean probability.
        beat_threshold: The probability at which a beat neither gains nor costs.
        stiffness: The cost of a change of tempo, times the change as a share, in steady music.
        rubato_stiffness: The same where the network hears rubato.
        jump_cost: The most that a change of tempo costs in steady music.
        period_weight: How much the network's opinion of the tempo counts, each second.
        bar_length_weight: The same for the bar's length, each beat.
        odd_bar_cost: The cost of a bar that is longer or shorter than its neighbours.
    """

    beats_per_bar: int | None = None
    pulse_threshold: float = 0.15
    beat_threshold: float = 0.15
    stiffness: float = 60.0
    rubato_stiffness: float = 8.0
    jump_cost: float = 15.0
    period_weight: float = 1.0
    bar_length_weight: float = 0.2
    odd_bar_cost: float = 8.0

    def __post_init__(self) -> None:
        if self.beats_per_bar is not None and not 1 <= self.beats_per_bar <= _LONGEST_BAR:
            raise NotewrightError(f"a bar must have from 1 to {_LONGEST_BAR} beats, not {self.beats_per_bar}")
        if not (0 < self.beat_threshold < 1 and min(self.stiffness, self.rubato_stiffness) > 0):
            raise NotewrightError("beat_threshold must lie between 0 and 1, and each stiffness above 0")


def decode_beats(activations: Activations, decoder: BeatDecoder) -> Beats:
    """Empty without a pulse. Beats run on through rests, but not through the silence at either end."""
    beat = activations["beat"]
    heard = np.flatnonzero(beat >= max(decoder.beat_threshold, beat.max(initial=0) / 4))
    if not len(heard) or (heard[-1] - heard[0]) * CLOCK.frame_s < _SHORTEST_S:
        return NO_BEATS
    span = slice(heard[0], heard[-1] + 1)
    frames = span.start + _likeliest_frames({name: each[span] for name, each in activations.items()}, decoder)
    if not _has_pulse(beat[frames], decoder.pulse_threshold):
        return NO_BEATS
    place = places_in_bars(
        activations["downbeat"][frames],
        activations["bar_length"][frames] ** decoder.bar_length_weight,
        decoder.beats_per_bar,
        decoder.odd_bar_cost,
    )
    return Beats(CLOCK.time_s(_between_frames(beat, frames)), place)


def _likeliest_frames(activations: Activations, decoder: BeatDecoder) -> np.ndarray:
    """Viterbi's search, in which a state is a beat's frame and the interval that led to it.

    No beat depends on one that is nearer than the shortest interval, so that many frames are done at once.
    Of the past, only a byte for each frame and interval is kept.
    """
    count, step, longest = len(activations["beat"]), _INTERVALS[0], _INTERVALS[-1]
    each, rows = np.arange(len(_INTERVALS)), np.arange(step)[:, None]
    # Intervals are whole frames, so a steady tempo alternates between two of them.
    change = np.maximum(abs(_INTERVALS[:, None] - _INTERVALS) - 0.7, 0) / np.sqrt(
        np.outer(_INTERVALS, _INTERVALS)
    )
    change = np.minimum(change, decoder.jump_cost / decoder.stiffness).astype(np.float32)
    stiffness = decoder.stiffness * (decoder.rubato_stiffness / decoder.stiffness) ** activations["rubato"]
    earlier = np.zeros((count, len(each)), np.uint8)
    leaving = np.zeros((longest, len(each)), np.float32)
    """For each of the latest frames, the best total with a beat there and each interval after it."""
    for piece in range(0, count, _FRAMES_PER_PIECE):
        gains = _gains(activations, slice(piece, piece + _FRAMES_PER_PIECE), decoder)
        leaving -= leaving.max()
        for first in range(0, len(gains), step):
            gain, frame = gains[first : first + step], piece + first
            arriving = gain + leaving[longest + rows[: len(gain)] - _INTERVALS, each]
            options = arriving[:, None] - stiffness[frame] * change
            earlier[frame : frame + step] = best = options.argmax(axis=2)
            leaving = np.concatenate([leaving[len(gain) :], options[rows[: len(gain)], each, best]])
    # The path ends with an interval that reaches past the last frame.
    last_frames = np.arange(count - longest, count)[:, None]
    ends = np.where((last_frames >= 0) & (last_frames + _INTERVALS >= count), leaving, -np.inf)
    row, interval = np.unravel_index(ends.argmax(), ends.shape)
    frame, frames = count - longest + int(row), []
    while frame >= 0:
        frames.append(frame)
        interval = earlier[frame, interval]
        frame -= _INTERVALS[interval]
    return np.array(frames[::-1])


def _gains(activations: Activations, frames: slice, decoder: BeatDecoder) -> np.ndarray:
    """What a beat adds to a path, by its frame and the interval before it."""
    intervals_s = _INTERVALS * CLOCK.frame_s
    between = np.stack([np.interp(intervals_s, PERIODS_S, row) for row in np.eye(len(PERIODS_S))])
    period = activations["period"][frames]
    fit = np.log((period / period.max(axis=1, keepdims=True) + 0.02) @ between)
    beat = np.log((activations["beat"][frames] + 0.02) / (decoder.beat_threshold + 0.02))
    return (beat[:, None] + decoder.period_weight * intervals_s * fit).astype(np.float32)


def _has_pulse(probabilities: np.ndarray, threshold: float, run: int = 16) -> bool:
    """By the best run of beats, since music may be only a part of a recording."""
    run = min(run, len(probabilities))
    best = np.convolve(probabilities, np.full(run, 1 / run), "valid").max()
    return bool(best >= threshold and np.count_nonzero(probabilities >= threshold) >= _FEWEST_BEATS)


def _between_frames(beat: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The centre of each beat's peak."""
    around = np.clip(frames[:, None] + np.arange(-2, 3), 0, len(beat) - 1)
    return np.average(around, axis=1, weights=beat[around].astype(np.float64) ** 2 + 1e-6)
