"""Puts what the two networks say on one clock, and weighs each by how sure it is."""

from dataclasses import dataclass

import numpy as np

from notewright.models.bars.decoding.paths import nearest, resampling
from notewright.models.bars.features import moving_mean
from notewright.models.bars.settings import PERIODS_S, PLACES, BarDecoderSettings
from notewright.models.beats import settings as tracker
from notewright.types import Activations

FRAME_S = tracker.CLOCK.frame_s
SLICE = 25
"""The frames over which the tempo is taken to be constant: half a second."""
_CHORD_SPREAD_S = 0.028
"""The width of the peak that a chord makes among the frames, which is about that of the tracker's peaks."""
_USUAL_CERTAINTY = 0.4
"""The value of `_certainty` at which a network neither gains nor loses weight."""
# A peak of the tracker has a note if one starts within this time.
_STRUCK_S = 0.04
# The notes lose all trust once the share of such peaks is this far below `trust_threshold`.
_TRUST_RANGE = 0.12
# Peaks that are usually higher than this are mostly those of drums.
_SURE_CERTAINTY = 0.45
SPEECH_ON_BEATS = 0.06, 0.11
"""Notes are surely speech if the first share of them is on beats, and may be up to the second."""
_CONTEXT = 300
"""The frames on each side over which a network's certainty and the rubato are averaged."""


@dataclass(frozen=True, eq=False)
class BeatEvidence:
    """Every array but `period` has a value for each frame."""

    activations: Activations
    beat: np.ndarray
    """The joint probability of a beat."""
    rubato: np.ndarray
    tracker_weight: np.ndarray
    note_weight: np.ndarray
    """The two add up to 1, except far from any note in a piece that has no audio."""
    period: np.ndarray
    """(slices, PERIODS_S): the joint log-likelihood of each tempo."""
    trust: float
    """From 0 to 1: how far the notes are taken for the whole of the music."""

    @classmethod
    def of(cls, activations: Activations, decoder: BarDecoderSettings) -> "BeatEvidence":
        """Join the activations of the tracker, of the notes' network, or of both."""
        has_audio, has_notes = "beat" in activations, "chord_time_s" in activations
        count = (
            len(activations["beat"]) if has_audio else round(activations["chord_time_s"][-1] / FRAME_S) + 3
        )
        beat, rubato, note_weight = np.zeros((3, count))
        period = np.zeros((len(beat[::SLICE]), len(PERIODS_S)))
        struck = _struck_share(activations) if has_audio and has_notes else float(has_notes)
        trust = float(np.clip(1 + (struck - decoder.trust_threshold) / _TRUST_RANGE, 0, 1))
        if has_notes:
            time_s = FRAME_S * np.arange(count)
            chord = nearest(activations["chord_time_s"], time_s)
            away_s = abs(time_s - activations["chord_time_s"][chord])
            beat = activations["chord_beat"][chord] * np.exp(-0.5 * np.square(away_s / _CHORD_SPREAD_S))
            rubato, note_weight = activations["chord_rubato"][chord], np.clip(2 - away_s, 0, 1)
            if has_audio:
                note_weight *= _share_of_notes(activations, beat, chord, decoder)
            period += note_weight[::SLICE, None] * _log_ratios(activations["chord_period"][chord[::SLICE]])
        tracker_weight = (1 - note_weight) * has_audio
        if has_audio:
            beat = note_weight * beat + tracker_weight * activations["beat"]
            rubato = note_weight * rubato + tracker_weight * activations["rubato"]
            heard = activations["period"][::SLICE] @ resampling(tracker.PERIODS_S, PERIODS_S)
            period += tracker_weight[::SLICE, None] * _log_ratios(heard)
        rubato = moving_mean(rubato, _CONTEXT)
        return cls(activations, beat, rubato, tracker_weight, note_weight, period, trust)

    def frames(self, time_s: np.ndarray) -> np.ndarray:
        return np.rint(time_s / FRAME_S).astype(np.int64).clip(0, len(self.beat) - 1)


def heard_peaks(activations: Activations) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the heights of the peaks in the tracker's activation `beat`."""
    beat = activations.get("beat", np.zeros(0))
    frames = 1 + np.flatnonzero((beat[1:-1] > np.maximum(beat[:-2], 0.03)) & (beat[1:-1] >= beat[2:]))
    return FRAME_S * frames, beat[frames]


def without_poor_notes(activations: Activations, decoder: BarDecoderSettings) -> Activations:
    """Leave out the notes where they miss much of what the tracker hears, as in singing or a band's record.

    Their network is sure there, and often wrong.
    """
    if "beat" not in activations or "chord_time_s" not in activations:
        return activations
    beat = activations["beat"]
    is_sure = np.square(beat).sum() > _SURE_CERTAINTY * beat.sum()
    if not is_sure and activations["chord_beat"].mean() < SPEECH_ON_BEATS[1]:
        return activations  # Only the notes tell that speech has no pulse.
    if _struck_share(activations) >= (decoder.trust_threshold if is_sure else decoder.least_struck):
        return activations
    return {name: each for name, each in activations.items() if not name.startswith(("chord_", "notes"))}


def _struck_share(activations: Activations) -> float:
    """Return the share of the tracker's peaks at which a note starts. On a piano it is nearly 1."""
    (peak_s, height), chord_s = heard_peaks(activations), activations["chord_time_s"]
    is_struck = abs(chord_s[nearest(chord_s, peak_s)] - peak_s) < _STRUCK_S
    return float((np.square(height[is_struck]).sum() + 1e-3) / (np.square(height).sum() + 1e-3))


def _share_of_notes(
    activations: Activations, note_beat: np.ndarray, chord: np.ndarray, decoder: BarDecoderSettings
) -> np.ndarray:
    """Return the weight of the notes against the tracker, from 0 to 1, at each frame."""
    odds = (
        decoder.tracker_bias * (_certainty(activations["beat"]) / _USUAL_CERTAINTY) ** decoder.tracker_power
    )
    odds /= (_certainty(note_beat) / _USUAL_CERTAINTY) ** decoder.note_power
    odds = np.maximum(odds, decoder.tracker_floor)
    odds *= decoder.tracker_rubato ** moving_mean(activations["chord_rubato"][chord], _CONTEXT)
    # The tracker has never heard bars of five or seven, and forces them into four.
    uneven = moving_mean(activations["chord_place"][:, PLACES[:, 0] > 4].sum(axis=1)[chord], _CONTEXT)
    return 1 / (1 + odds * np.maximum(1 - 1.2 * uneven, 0.05) ** 2)


def _certainty(beat: np.ndarray) -> np.ndarray:
    """Return the usual height of the peaks around each frame."""
    return (moving_mean(np.square(beat), _CONTEXT) + 1e-4) / (moving_mean(beat, _CONTEXT) + 1e-3)


def _log_ratios(period: np.ndarray) -> np.ndarray:
    """Compare each tempo with the likeliest. The floor keeps one network from ruling a tempo out."""
    return np.log(period / period.max(axis=1, keepdims=True) + 0.03)
