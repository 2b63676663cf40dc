"""Counts the beats in bars. The metre holds for a section, and a beat may be drawn out by a fermata."""

from dataclasses import dataclass

import numpy as np

from notewright.models.bars.decoding.evidence import FRAME_S, BeatEvidence
from notewright.models.bars.decoding.paths import best_states, nearest
from notewright.models.bars.decoding.repetition import Repetition
from notewright.models.bars.settings import BAR_LENGTHS, PLACES, BarDecoderSettings
from notewright.models.beats import settings as tracker
from notewright.sheets.counting import counted_from

ON_BEAT_S = 0.07
"""A chord this near a beat is on it."""
_OPENING_BONUS, _SILENCE_S = 4.0, 0.1
"""Music that starts after a silence, and so is no excerpt, mostly starts on a downbeat. In nats."""
# What a start in 4/4 gains, in nats, and the beats from which repetition has its full weight.
_COMMON_TIME_BONUS, _REPETITION_BEATS = 3.0, 20
_DOUBT = 0.02
"""Added to each probability, so that no single beat can rule a bar out."""


@dataclass(frozen=True, eq=False)
class Counted:
    """The beats that are left when those inside fermatas are dropped."""

    time_s: np.ndarray
    place: np.ndarray
    usual_length: int
    agreement: float
    """How much likelier the networks find a downbeat on the first beats of the bars than on the others."""


def count_beats(
    time_s: np.ndarray, is_steady: bool, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> Counted:
    """Find each beat's place in its bar, by a Viterbi search over the bar's length and the place in it."""
    lengths = BAR_LENGTHS if decoder.beats_per_bar is None else (decoder.beats_per_bar,)
    length, place = np.array([(length, place) for length in lengths for place in range(1, length + 1)]).T
    gains, downbeat, is_empty = _gains(time_s, length, place, evidence, decoder)
    repetition = Repetition(time_s, evidence.activations)
    # A few beats say little of repetition, and are likeliest to be in four.
    weight = decoder.repetition_weight * min(len(time_s) / _REPETITION_BEATS, 1) ** 2
    gains[0, length == 4] += _COMMON_TIME_BONUS
    for each in lengths:
        lag = 4 if each == 2 else each  # Repetition cannot tell two from four.
        alike = (repetition.by_beat(lag) + repetition.by_beat(2 * lag)) / 2
        gains[:, length == each] += weight * alike[:, None]

    follows = np.where(place[:, None] == place % length + 1, 0, decoder.odd_bar_cost)
    at_bar_line = (place[:, None] == 1) & (place == length)
    costs = np.where(
        length[:, None] == length, follows, decoder.metre_cost + decoder.odd_bar_cost * ~at_bar_line
    )
    # A beat without a note may be the same beat as the last one, held on.
    holding = np.where(np.eye(len(place)), np.minimum(decoder.fermata_cost, costs), costs)
    may_hold = is_empty & (not is_steady) & (len(place) > 1)
    states = best_states(gains, lambda beat: holding if may_hold[beat] else costs)

    kept = ~(may_hold & (np.diff(states, prepend=-1) == 0))
    places, downbeat = place[states[kept]], downbeat[kept]
    is_first = places == 1
    agreement = downbeat[is_first].mean() - downbeat[~is_first].mean() if 0 < is_first.mean() < 1 else 0
    # After an odd bar the count may skip or repeat. Only the downbeats matter.
    places = counted_from(is_first) if is_first.sum() > 1 else places
    return Counted(time_s[kept], places, int(np.bincount(length[states]).argmax()), float(agreement))


def _gains(
    time_s: np.ndarray,
    length: np.ndarray,
    place: np.ndarray,
    evidence: BeatEvidence,
    decoder: BarDecoderSettings,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each beat's score in each state, its probability as a downbeat, and whether it is silent."""
    activations = evidence.activations
    frames = np.rint(time_s / FRAME_S).astype(np.int64).clip(0, len(evidence.beat) - 1)
    gains, downbeat = np.zeros((len(time_s), len(place))), np.zeros(len(time_s))
    is_empty = evidence.beat[frames] < decoder.beat_threshold

    def log_likelihood(probability: np.ndarray) -> np.ndarray:
        return np.log(np.where(place == 1, probability[:, None], 1 - probability[:, None]) + _DOUBT)

    if "chord_time_s" in activations:
        chord_s, weight = activations["chord_time_s"], evidence.note_weight[frames] ** decoder.downbeat_power
        chord = nearest(chord_s, time_s)
        is_struck = abs(chord_s[chord] - time_s) < ON_BEAT_S
        # The probability of a downbeat given a beat, which is not trusted where a beat was unlikely.
        given_beat = activations["chord_downbeat"][chord] / (0.7 * activations["chord_beat"][chord] + 0.3)
        read = np.where(is_struck, np.minimum(given_beat, 1), 0.05)
        gains += (decoder.downbeat_weight * weight * np.where(is_struck, 1, 0.3))[:, None] * log_likelihood(
            read
        )
        downbeat += evidence.note_weight[frames] * read
        # The first chord within a beat tells that beat's place.
        first, after = (
            np.searchsorted(chord_s, time_s + by_s - ON_BEAT_S) for by_s in (0, np.gradient(time_s))
        )
        classes = (PLACES[:, :1] == length) & (PLACES[:, 1:] == place)
        said = np.log(activations["chord_place"][np.minimum(first, len(chord_s) - 1)] + _DOUBT / 2) @ classes
        gains += (decoder.place_weight * weight * (after > first))[:, None] * said
        is_empty &= after == first
        if is_struck[0] and chord[0] == 0 and (chord_s[0] > _SILENCE_S or "beat" not in activations):
            gains[0, place == 1] += _OPENING_BONUS
    if "beat" in activations:
        heard, weight = (
            activations["downbeat"][frames],
            evidence.tracker_weight[frames] ** decoder.downbeat_power,
        )
        gains += decoder.tracker_downbeat_weight * weight[:, None] * log_likelihood(heard)
        downbeat += evidence.tracker_weight[frames] * heard
        known = np.array(tracker.BAR_LENGTHS)[:, None] == length
        classes = np.where(known.any(axis=0), known, 1 / len(known))
        gains += (
            decoder.tracker_length_weight
            * weight[:, None]
            * np.log(activations["bar_length"][frames] @ classes + _DOUBT)
        )
    return gains, downbeat, is_empty
