"""Decodes the tracker's activations: first the likeliest beats, then their likeliest places in bars."""

import numpy as np

from notewright.models.beats.search import peak_centres, search_beats, tempo_changes
from notewright.models.beats.settings import BAR_LENGTHS, CLOCK, PERIODS_S, BeatDecoderSettings
from notewright.sheets.counting import counted_from
from notewright.types import NO_BEATS, Activations, Beats

_INTERVALS = np.arange(round(PERIODS_S[0] / CLOCK.frame_s), round(PERIODS_S[-1] / CLOCK.frame_s) + 1)
"""The times from one beat to the next that are searched, in frames."""
# Anything with fewer clear beats, or a shorter span of them, has no pulse.
_FEWEST_BEATS, _SHORTEST_S = 4, 2.0
_DOUBT = 0.02
"""Added to each probability, so that no single beat can rule a bar out."""


def decode_beats(activations: Activations, decoder: BeatDecoderSettings) -> Beats:
    """Return the beats and their places in the bar, or none if the recording has no pulse.

    Beats run on through rests, but not through the silence at either end.
    """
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
    return Beats(CLOCK.time_s(peak_centres(beat, frames)), place)


def _likeliest_frames(activations: Activations, decoder: BeatDecoderSettings) -> np.ndarray:
    change = np.minimum(tempo_changes(_INTERVALS), decoder.jump_cost / decoder.stiffness).astype(np.float32)
    stiffness = decoder.stiffness * (decoder.rubato_stiffness / decoder.stiffness) ** activations["rubato"]
    return search_beats(
        len(stiffness),
        _INTERVALS,
        lambda frames: _gains(activations, frames, decoder),
        lambda frame: stiffness[frame] * change,
    )


def _gains(activations: Activations, frames: slice, decoder: BeatDecoderSettings) -> np.ndarray:
    """Return the score that a beat adds to a path, by its frame and the interval before it."""
    intervals_s = _INTERVALS * CLOCK.frame_s
    between = np.stack([np.interp(intervals_s, PERIODS_S, row) for row in np.eye(len(PERIODS_S))])
    period = activations["period"][frames]
    fit = np.log((period / period.max(axis=1, keepdims=True) + 0.02) @ between)
    beat = np.log((activations["beat"][frames] + 0.02) / (decoder.beat_threshold + 0.02))
    return (beat[:, None] + decoder.period_weight * intervals_s * fit).astype(np.float32)


def _has_pulse(probabilities: np.ndarray, threshold: float, run: int = 16) -> bool:
    """Tell whether the best run of beats is likely enough. Music may be only a part of a recording."""
    run = min(run, len(probabilities))
    best = np.convolve(probabilities, np.full(run, 1 / run), "valid").max()
    return bool(best >= threshold and np.count_nonzero(probabilities >= threshold) >= _FEWEST_BEATS)


def places_in_bars(
    downbeat: np.ndarray, bar_length: np.ndarray, beats_per_bar: int | None, odd_bar_cost: float
) -> np.ndarray:
    """Return each beat's place in its bar, by a Viterbi search over the bar's length and the place in it."""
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
