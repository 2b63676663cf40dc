"""Counts the beats in bars. The metre holds for a section, and a beat may be drawn out by a fermata."""

from dataclasses import dataclass

import numpy as np

from notewright.models.bars.decoding.constant_tempi import beats_from_zero
from notewright.models.bars.decoding.evidence import BeatEvidence
from notewright.models.bars.decoding.paths import best_states, counting_costs, nearest
from notewright.models.bars.settings import BAR_LENGTHS, PLACES, BarDecoderSettings
from notewright.sheets.counting import counted_from
from notewright.types import Activations

ON_BEAT_S = 0.07
"""A chord this near a beat is on it."""
_OPENING_BONUS, _SILENCE_S = 3.0, 0.1
"""Music that starts after a silence, and so is no excerpt, mostly starts on a downbeat. In nats."""
# What a start in 4/4 gains, in nats. It decides only where there are very few beats.
_COMMON_TIME_BONUS = 3.0
_DOUBT = 0.02
"""Added to each probability, so that no single beat can rule a bar out."""


@dataclass(frozen=True, eq=False)
class Counted:
    """The beats that are left when those inside fermatas are dropped."""

    time_s: np.ndarray
    place: np.ndarray
    length: np.ndarray
    """The beats in a bar of the metre that holds at each beat. An odd bar has more or fewer."""
    certainty: float
    """The geometric mean of the probabilities that the model `metre` gives these places."""


def count_beats(
    time_s: np.ndarray,
    said: Activations,
    is_steady: bool,
    evidence: BeatEvidence,
    decoder: BarDecoderSettings,
) -> Counted:
    """Find each beat's place in its bar, by a Viterbi search over the bar's length and the place in it.

    `said` holds the outputs of the model `metre` for these beats, if there is one.
    """
    lengths = BAR_LENGTHS if decoder.beats_per_bar is None else (decoder.beats_per_bar,)
    length, place = np.array([(length, place) for length in lengths for place in range(1, length + 1)]).T
    gains, is_empty = _gains(time_s, length, place, evidence, decoder)
    gains[0, length == 4] += _COMMON_TIME_BONUS
    gains[:, length > 4] -= decoder.uneven_cost
    if is_steady and (before := beats_from_zero(time_s)) is not None:
        gains[0, place == before % length + 1] += decoder.sequencer_downbeat_bonus
    if said:
        gains += decoder.metre_weight * np.log(_by_state(said["place"], length, place) + _DOUBT / 2)

    if is_steady:
        costs = counting_costs(length, place, decoder.odd_bar_cost, decoder.metre_cost)
    else:
        costs = counting_costs(length, place, decoder.rubato_odd_bar_cost, decoder.rubato_metre_cost)
    # A beat without a note may be the same beat as the last one, held on.
    holding = np.where(np.eye(len(place)), np.minimum(decoder.fermata_cost, costs), costs)
    may_hold = is_empty & (not is_steady) & (len(place) > 1)
    states = best_states(gains, lambda beat: holding if may_hold[beat] else costs)

    likely = (said["place"] * (PLACES[:, 1] == place[states, None])).sum(axis=1) if said else np.zeros(1)
    kept = ~(may_hold & (np.diff(states, prepend=-1) == 0))
    places = place[states[kept]]
    # After an odd bar the count may skip or repeat. Only the downbeats matter.
    places = counted_from(places == 1) if np.count_nonzero(places == 1) > 1 else places
    return Counted(
        time_s[kept], places, length[states[kept]], float(np.exp(np.log(likely + _DOUBT / 2).mean()))
    )


def _by_state(classes: np.ndarray, length: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Turn probabilities of `PLACES` into those of the states.

    If the bar's length is given, the other lengths that it holds or that hold it speak for it too.
    """
    own_length, own_place = PLACES[:, :1], PLACES[:, 1:]
    if np.ptp(length):
        return classes @ ((own_length == length) & (own_place == place))
    shared = np.gcd(own_length, length)
    fits = ((own_place - place) % shared == 0) * shared / length
    return classes @ np.where(shared > 1, fits, np.where(own_place == 1, place == 1, place > 1) / length)


def _gains(
    time_s: np.ndarray,
    length: np.ndarray,
    place: np.ndarray,
    evidence: BeatEvidence,
    decoder: BarDecoderSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each beat's score in each state by the networks that found it, and whether it is silent."""
    activations, frames = evidence.activations, evidence.frames(time_s)
    gains = np.zeros((len(time_s), len(place)))
    is_empty = evidence.beat[frames] < decoder.beat_threshold

    def log_likelihood(probability: np.ndarray) -> np.ndarray:
        return np.log(np.where(place == 1, probability[:, None], 1 - probability[:, None]) + _DOUBT)

    if "chord_time_s" in activations:
        chord_s, weight = activations["chord_time_s"], evidence.note_weight[frames] ** decoder.downbeat_power
        chord = nearest(chord_s, time_s)
        is_struck = abs(chord_s[chord] - time_s) < ON_BEAT_S
        # The probability of a downbeat given a beat, which is not trusted where a beat was unlikely.
        given_beat = activations["chord_downbeat"][chord] / (0.7 * activations["chord_beat"][chord] + 0.3)
        read = log_likelihood(np.where(is_struck, np.minimum(given_beat, 1), 0.05))
        gains += (decoder.downbeat_weight * weight * np.where(is_struck, 1, 0.3))[:, None] * read
        # The first chord within a beat tells that beat's place.
        first, after = (
            np.searchsorted(chord_s, time_s + by_s - ON_BEAT_S) for by_s in (0, np.gradient(time_s))
        )
        said = _by_state(activations["chord_place"][np.minimum(first, len(chord_s) - 1)], length, place)
        gains += (decoder.place_weight * weight * (after > first))[:, None] * np.log(said + _DOUBT / 2)
        is_empty &= after == first
        if is_struck[0] and chord[0] == 0 and (chord_s[0] > _SILENCE_S or "beat" not in activations):
            gains[0, place == 1] += _OPENING_BONUS
    if "beat" in activations:
        weight = decoder.tracker_downbeat_weight * evidence.tracker_weight[frames] ** decoder.downbeat_power
        gains += weight[:, None] * log_likelihood(activations["downbeat"][frames])
    return gains, is_empty
