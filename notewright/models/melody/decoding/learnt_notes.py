"""Turns the outputs of the melody's note network into notes."""

import numpy as np

from notewright.dsp.tuning import STANDARD_HZ, tuning_hz, tuning_of, tuning_semitones
from notewright.models.melody.settings import NOTE_CLOCK, MelodyDecoderSettings
from notewright.models.singing.decoding.notes import with_dynamics
from notewright.models.singing.decoding.segments import onset_led
from notewright.models.singing.decoding.slides import Interval, along_slides, without_vibrato
from notewright.types import Activations, Note, Notes, hz_to_midi

# A frame's vote counts for the pitches within twice this distance, the nearer the more.
_VOTE_SEMITONES = 0.6
# Singing with no onset still becomes a note if its activation stays above this...
_SURELY_ACTIVE = 0.7
# ...for this many frames.
_SHORTEST_WITHOUT_ONSET_FRAMES = 10
# The tuning is estimated only from this many notes or more.
_FEWEST_NOTES = 30
# The estimate is used only if the notes agree on it this well, from 0 to 1...
_LEAST_AGREEMENT = 0.4
# ...and it lies further than this from A = 440 Hz.
_NEGLIGIBLE_SEMITONES = 0.1
# A voice counts as accompanied if more than this share of the power lies off its harmonics.
_LEAST_ACCOMPANIMENT_SHARE = 0.22


def learnt_notes(activations: Activations, decoder: MelodyDecoderSettings) -> tuple[Notes, float | None]:
    """Return the notes, and the tuning of A4 in Hz if one was given or found."""
    intervals = _intervals(activations, decoder)
    spans = [slice(round(start), max(round(end), round(start) + 1)) for start, end in intervals]
    weights = activations["on_pitch"] * activations["activation"] + 1e-6
    pitch_midi = np.array([_winning_pitch(_votes(activations, span), weights[span]) for span in spans])
    voice, others = (
        np.array([activations[name][span].mean() for span in spans])
        for name in ("voice_power", "other_power")
    )
    tuning = decoder.tuning_hz
    # A lone voice drifts, so it has no tuning to remove.
    if (
        tuning is None
        and len(spans) >= _FEWEST_NOTES
        and np.median(others / (voice + others)) > _LEAST_ACCOMPANIMENT_SHARE
    ):
        tuning = _estimated_tuning_hz(pitch_midi, np.diff(intervals)[:, 0])
    pitch_midi -= tuning_semitones(tuning or STANDARD_HZ)
    notes = [
        Note(start * NOTE_CLOCK.frame_s, end * NOTE_CLOCK.frame_s, pitch)
        for (start, end), pitch in zip(intervals, pitch_midi.tolist(), strict=True)
    ]
    return Notes(with_dynamics(notes, voice.tolist())), tuning


def _intervals(activations: Activations, decoder: MelodyDecoderSettings) -> list[Interval]:
    curves = activations | {"silence": 1 - activations["activation"]}
    intervals = onset_led(curves, decoder.onset_threshold, by_mass=True).intervals
    intervals = sorted(intervals + _without_onset(intervals, activations["activation"]))
    contour = np.where(activations["singing"] > 0.5, hz_to_midi(activations["refined_hz"]), np.nan)
    intervals = along_slides(intervals, contour)
    return [
        (start, end)
        for start, end in intervals
        if (end - start) * NOTE_CLOCK.frame_s >= decoder.shortest_note_s
    ]


def _without_onset(intervals: list[Interval], activation: np.ndarray) -> list[Interval]:
    """Return long stretches of singing that no onset started, as when a voice swells from nothing."""
    left = activation > _SURELY_ACTIVE
    for start, end in intervals:
        left[max(int(start) - 1, 0) : int(end) + 1] = False
    edges = np.flatnonzero(np.diff(left, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(start, end) for start, end in edges if end - start >= _SHORTEST_WITHOUT_ONSET_FRAMES]


def _votes(activations: Activations, span: slice) -> np.ndarray:
    """Return each frame's vote for the note's pitch.

    That is the network's estimate, except in a wide vibrato, where the network favours one extreme and the
    centre line is used.
    """
    contour = hz_to_midi(activations["refined_hz"][span])
    middle = without_vibrato(contour)
    return activations["note_midi"][span] if middle is contour else middle


def _winning_pitch(pitch_midi: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighted mean of the votes around the pitch that has the most weight near it."""
    candidates = np.unique(np.rint(4 * pitch_midi))[:, None] / 4
    nearness = (1 - ((pitch_midi - candidates) / (2 * _VOTE_SEMITONES)) ** 2).clip(min=0) ** 2 * weights
    return float(np.average(pitch_midi, weights=nearness[nearness.sum(axis=1).argmax()]))


def _estimated_tuning_hz(pitch_midi: np.ndarray, lengths: np.ndarray) -> float | None:
    semitones, agreement = tuning_of(pitch_midi, np.sqrt(lengths))
    is_off = agreement >= _LEAST_AGREEMENT and abs(semitones) > _NEGLIGIBLE_SEMITONES
    return round(tuning_hz(semitones), 1) if is_off else None
