"""Proposes other beats than those that were found first, and chooses among them with the model `metre`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewright.models.bars.decoding.beats import SURE, find_beats
from notewright.models.bars.decoding.constant_tempi import beats_from_zero, constant_tempi, grid_fit
from notewright.models.bars.decoding.counting import count_beats
from notewright.models.bars.decoding.evidence import SLICE, BeatEvidence, heard_peaks
from notewright.models.bars.decoding.level import other_levels
from notewright.models.bars.decoding.paths import nearest
from notewright.models.bars.settings import PERIODS_S, BarDecoderSettings
from notewright.models.beats.decoding import decode_beats
from notewright.models.beats.settings import BeatDecoderSettings
from notewright.types import Activations

BeatReader = Callable[[np.ndarray], Activations]
"""Runs the model `metre` on the music, with these beats."""
# A beat meets a peak of an activation, or a beat of another proposal, within this time.
_NEAR_S = 0.06
# No unheard click is looked for if the tracker is sure of this share of the beats.
_HEARD_SHARE = 0.4
# The search is repeated at up to this many tempi, each with this share of the likeliest one's support,
_MOST_TEMPI, _LEAST_SUPPORT = 2, 0.25
# unless the found beats keep to it for this share of the time. The logarithm of the tempo may stray this far.
_KEPT_SHARE, _TEMPO_REACH = 0.8, 0.25
# The share of the found beats that may lie within fermatas.
_MOST_HELD = 0.3
# Two proposals count as one from this F-measure on. A constant tempo is not given up for a few other beats.
_ALIKE, _ALIKE_STEADY = 0.97, 0.85
# A proposal is not read if its agreement with the activations is below this share of the found beats'.
_LEAST_AGREEMENT = 0.3


class Proposal(NamedTuple):
    """Beats that may be the written ones."""

    time_s: np.ndarray
    is_steady: bool
    said: Activations
    """What the model `metre` says of each."""


def best_proposal(
    found: Proposal, evidence: BeatEvidence, decoder: BarDecoderSettings, read: BeatReader
) -> Proposal:
    """Return the found beats, or others that score better."""

    def score_unread(time_s: np.ndarray, is_steady: bool) -> float:
        click_cost = decoder.choice_click_cost * (is_steady and not found.is_steady)
        return _support(time_s, is_steady, evidence, decoder) - click_cost

    best, bonus = found, decoder.choice_steady_bonus * found.is_steady
    top = bonus + score_unread(found.time_s, found.is_steady) + _approval(found, evidence, decoder)
    for time_s, is_steady in _distinct(found, evidence, decoder):
        score = score_unread(time_s, is_steady)
        # Reading is slow, and most proposals would lose even if `metre` were sure of them.
        if score + decoder.choice_relation_weight > top:
            beats = Proposal(time_s, is_steady, read(time_s))
            if (score := score + _approval(beats, evidence, decoder)) > top:
                best, top = beats, score
    return best


def _support(
    time_s: np.ndarray, is_steady: bool, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> float:
    """Score beats by what the tracker and the notes' network say, and by whether they fit a sequencer's."""
    classes = nearest(np.log(PERIODS_S), np.log(np.gradient(time_s)))
    heard, read = _agreements(time_s, evidence)
    score = decoder.choice_period_weight * evidence.period[evidence.frames(time_s) // SLICE, classes].mean()
    score += (decoder.choice_tracker_weight + decoder.choice_untrusted_weight * (1 - evidence.trust)) * heard
    if is_steady and beats_from_zero(time_s) is not None:
        onset_s = evidence.activations.get("chord_time_s", heard_peaks(evidence.activations)[0])
        score += decoder.choice_sequencer_bonus * grid_fit(onset_s, time_s)
    return float(score + decoder.choice_note_weight * read)


def _approval(beats: Proposal, evidence: BeatEvidence, decoder: BarDecoderSettings) -> float:
    """Score beats by what `metre` says of them. The most is `choice_relation_weight`."""
    time_s, is_steady, said = beats
    # A given time signature must not change the tempo.
    counted = count_beats(time_s, said, is_steady, evidence, replace(decoder, beats_per_bar=None))
    doubt = decoder.choice_place_weight * min(np.log(counted.certainty), 0)
    return float(decoder.choice_relation_weight * said["relation"][:, 0].mean() + doubt)


def _distinct(
    found: Proposal, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield each alternative that differs from those before it."""
    seen, least = [found.time_s], _LEAST_AGREEMENT * sum(_agreements(found.time_s, evidence))
    alike = _ALIKE_STEADY if found.is_steady else _ALIKE
    for time_s, is_steady in _alternatives(found, evidence, decoder):
        if len(time_s) < 4 or sum(_agreements(time_s, evidence)) < least:
            continue
        is_new = all(_f_measure(time_s, other_s, np.ones(len(other_s))) < alike for other_s in seen)
        if is_new or (is_steady and not found.is_steady and beats_from_zero(time_s) is not None):
            seen.append(time_s)
            yield time_s, is_steady


def _alternatives(
    found: Proposal, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield beats, each with whether they keep one tempo."""
    activations = evidence.activations
    chord_s = activations.get("chord_time_s", np.zeros(0))
    if len(chord_s) > 8 and np.count_nonzero(heard_peaks(activations)[1] > SURE) < _HEARD_SHARE * len(
        found.time_s
    ):
        yield from ((time_s, True) for time_s in constant_tempi(chord_s))
    for time_s in other_levels(found.time_s, found.said["relation"], chord_s, found.is_steady, decoder):
        yield time_s, found.is_steady
    if not found.is_steady and len(chord_s):
        yield _without_holds(found.time_s, chord_s), False
    yield from _at_other_tempi(found.time_s, evidence, decoder)
    if "beat" in activations and evidence.trust < 1:
        heard_s = decode_beats(activations, BeatDecoderSettings()).time_s
        # The tracker alone also hears beats in speech, which the found ones leave out.
        yield heard_s[(heard_s > found.time_s[0] - 2) & (heard_s < found.time_s[-1] + 2)], False


def _without_holds(found_s: np.ndarray, chord_s: np.ndarray) -> np.ndarray:
    """Drop the beats in which no note starts, if they are few enough to lie within fermatas."""
    struck = np.diff(np.searchsorted(chord_s, np.append(found_s - 2 * _NEAR_S, np.inf))) > 0
    return found_s[struck] if 1 - struck.mean() < _MOST_HELD else found_s


def _at_other_tempi(
    found_s: np.ndarray, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> Iterator[tuple[np.ndarray, bool]]:
    """Search again, each time near one of the tempi that have the most support over the whole piece."""
    likely = np.exp(evidence.period)
    support = np.convolve((likely / likely.sum(axis=1, keepdims=True)).mean(axis=0), [1, 2, 1], "same")
    least, lengths_s = _LEAST_SUPPORT * support.max(), np.diff(found_s)
    for _ in range(_MOST_TEMPI):
        if support.max() < least:
            return
        period_s = PERIODS_S[support.argmax()]
        beyond = (abs(np.log(PERIODS_S / period_s)) - _TEMPO_REACH).clip(0, 0.3)
        support[beyond < 0.1] = 0
        if (
            np.average(abs(np.log(lengths_s / period_s)) < 1.2 * _TEMPO_REACH, weights=lengths_s)
            < _KEPT_SHARE
        ):
            yield find_beats(replace(evidence, period=evidence.period - 12 * beyond), decoder)


def _agreements(time_s: np.ndarray, evidence: BeatEvidence) -> tuple[float, float]:
    """Return the F-measures that the tracker and the notes' network expect of these beats."""
    chords = (evidence.activations.get(f"chord_{name}", np.zeros(0)) for name in ("time_s", "beat"))
    heard = _f_measure(time_s, *heard_peaks(evidence.activations))
    return heard, evidence.trust * _f_measure(time_s, *chords)


def _f_measure(time_s: np.ndarray, true_s: np.ndarray, probability: np.ndarray) -> float:
    """Score beats against times that are each a true beat with some probability."""
    is_met = abs(time_s[nearest(time_s, true_s)] - true_s) < _NEAR_S
    return float(2 * probability[is_met].sum() / (len(time_s) + probability.sum()))
