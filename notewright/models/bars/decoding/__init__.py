"""Decodes beats and bars from the activations of the notes' network, of the beat tracker, or of both."""

import numpy as np

from notewright.models.bars.decoding.beats import find_beats
from notewright.models.bars.decoding.choice import BeatReader, Proposal, best_proposal
from notewright.models.bars.decoding.counting import ON_BEAT_S, Counted, count_beats
from notewright.models.bars.decoding.evidence import BeatEvidence
from notewright.models.bars.decoding.sections import in_steady_sections
from notewright.models.bars.decoding.slips import without_slips
from notewright.models.bars.settings import BarDecoderSettings
from notewright.types import NO_BEATS, Activations, Beats, along

_LONGEST_EIGHTH_S = 0.36
"""Bars of five or seven beats that are quicker than this are written in eighths."""


def decode_bars(activations: Activations, decoder: BarDecoderSettings, read: BeatReader | None) -> Beats:
    """Return the beats with their places and time signature, or none if there is no pulse.

    Without `read`, the first beats that are found are kept, and counted from the activations alone.
    """
    if not len(activations.get("beat", activations.get("chord_time_s", ()))):
        return NO_BEATS
    evidence = BeatEvidence.of(activations, decoder)
    time_s, is_steady = find_beats(evidence, decoder)
    if not len(time_s):
        return NO_BEATS
    best = Proposal(time_s, is_steady, read(time_s) if read else {})
    return bars_of(best_proposal(best, evidence, decoder, read) if read else best, evidence, decoder, read)


def bars_of(
    beats: Proposal, evidence: BeatEvidence, decoder: BarDecoderSettings, read: BeatReader | None
) -> Beats:
    """Count the beats in bars, and name their time signature."""
    time_s, is_steady, said = beats
    if decoder.counts_eighths and np.median(np.diff(time_s)) > _LONGEST_EIGHTH_S:
        time_s = _halves(time_s, evidence.activations)
        said = read(time_s) if read else {}
    counted = count_beats(time_s, said, is_steady, evidence, decoder)
    time_s, place = counted.time_s, counted.place
    if not is_steady:
        time_s, place = without_slips(counted, evidence)
        time_s = in_steady_sections(time_s)
    is_dotted = float(np.mean(said.get("compound", 0))) > decoder.compound_threshold
    is_guess = not said or counted.certainty * said["relation"][:, 0].mean() < decoder.guess_threshold
    return Beats(time_s, place, _signature(counted, is_dotted), bool(is_guess))


def _halves(time_s: np.ndarray, activations: Activations) -> np.ndarray:
    """Return the half-beats, with one more at either end if the notes reach that far."""
    half_s = along(np.arange(-1, 2 * len(time_s)) / 2, np.arange(len(time_s)), time_s)
    first_s, last_s = activations.get("chord_time_s", time_s)[[0, -1]]
    kept = (half_s > min(first_s, time_s[0]) - ON_BEAT_S) & (half_s < max(last_s, time_s[-1]) + ON_BEAT_S)
    return np.maximum(half_s[kept], 0)


def _signature(counted: Counted, is_dotted: bool) -> tuple[int, int] | None:
    """Return the time signature, or None if the beat is a quarter note."""
    usual = int(np.bincount(counted.length).argmax())
    if usual in (5, 7):
        return (usual, 8) if np.median(np.diff(counted.time_s)) < _LONGEST_EIGHTH_S else None
    return (3 * usual, 8) if is_dotted and usual in (2, 3, 4) else None
