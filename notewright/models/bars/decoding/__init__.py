"""Decodes beats and bars from the activations of the notes' network, of the beat tracker, or of both."""

from dataclasses import replace

import numpy as np

from notewright.models.bars.decoding.beats import find_beats
from notewright.models.bars.decoding.evidence import BeatEvidence
from notewright.models.bars.decoding.metre import ON_BEAT_S, Counted, count_beats
from notewright.models.bars.decoding.repetition import Repetition, in_threes, prefers_dotted
from notewright.models.bars.decoding.sections import in_steady_sections
from notewright.models.bars.settings import BarDecoderSettings
from notewright.types import NO_BEATS, Activations, Beats, along

_LONGEST_EIGHTH_S = 0.36
"""Bars of five or seven beats that are quicker than this are written in eighths."""


def decode_bars(activations: Activations, decoder: BarDecoderSettings) -> Beats:
    """Return the beats with their places and time signature, or none if there is no pulse."""
    if not len(activations.get("beat", activations.get("chord_time_s", ()))):
        return NO_BEATS
    evidence = BeatEvidence.of(activations, decoder)
    time_s, is_steady = find_beats(evidence, decoder)
    return bars_of(time_s, is_steady, evidence, decoder)


def bars_of(
    time_s: np.ndarray, is_steady: bool, evidence: BeatEvidence, decoder: BarDecoderSettings
) -> Beats:
    """Count the beats in bars, after regrouping their halves if the music repeats in 3, 5 or 7 of those."""
    activations = evidence.activations
    if not len(time_s):
        return NO_BEATS
    half_s = _halves(time_s, activations)
    grouping, is_dotted = Repetition(time_s, activations).odd_grouping(decoder), False
    if decoder.counts_eighths:
        time_s = half_s if np.median(np.diff(time_s)) > _LONGEST_EIGHTH_S else time_s
    elif grouping == 3 and prefers_dotted(half_s, evidence):
        time_s, is_dotted = in_threes(half_s, activations), True
    elif grouping and decoder.beats_per_bar in (None, grouping):
        time_s, decoder = half_s, replace(decoder, beats_per_bar=grouping)
    counted = count_beats(time_s, is_steady, evidence, decoder)
    is_dotted = is_dotted or _is_compound(counted.time_s, activations, decoder)
    return Beats(
        counted.time_s if is_steady else in_steady_sections(counted.time_s),
        counted.place,
        _signature(counted, is_dotted),
        counted.agreement < decoder.guess_threshold,
    )


def _halves(time_s: np.ndarray, activations: Activations) -> np.ndarray:
    """Return the half-beats, with one more at either end if the notes reach that far."""
    half_s = along(np.arange(-1, 2 * len(time_s)) / 2, np.arange(len(time_s)), time_s)
    first_s, last_s = activations.get("chord_time_s", time_s)[[0, -1]]
    kept = (half_s > min(first_s, time_s[0]) - ON_BEAT_S) & (half_s < max(last_s, time_s[-1]) + ON_BEAT_S)
    return np.maximum(half_s[kept], 0)


def _is_compound(time_s: np.ndarray, activations: Activations, decoder: BarDecoderSettings) -> bool:
    """Tell whether the network takes the beats for dotted ones, and some do fall into three."""
    if np.mean(activations.get("chord_compound", 0)) <= decoder.compound_threshold:
        return False
    phase = np.interp(activations["chord_time_s"], time_s, np.arange(len(time_s))) % 1
    return bool(np.count_nonzero(abs(abs(phase - 0.5) - 1 / 6) < 0.06) > len(time_s) / 5)


def _signature(counted: Counted, is_dotted: bool) -> tuple[int, int] | None:
    """Return the time signature, or None if the beat is a quarter note."""
    if counted.usual_length in (5, 7):
        return (counted.usual_length, 8) if np.median(np.diff(counted.time_s)) < _LONGEST_EIGHTH_S else None
    return (3 * counted.usual_length, 8) if is_dotted and counted.usual_length in (2, 3, 4) else None
