"""Turns the outputs of the melody's note network into notes."""

import numpy as np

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
# A voice counts as accompanied if more than this share of the power lies off its harmonics.
_LEAST_ACCOMPANIMENT_SHARE = 0.22
# A lone voice drifts, so the tuning is used only if most notes are accompanied, or this many: about a verse.
_AMPLE_ACCOMPANIED_NOTES = 60


def learnt_notes(activations: Activations, decoder: MelodyDecoderSettings) -> Notes:
    """Return the notes, with pitches that count from the given tuning or from the band's."""
    intervals = _intervals(activations, decoder)
    spans = [slice(round(start), max(round(end), round(start) + 1)) for start, end in intervals]
    weights = activations["on_pitch"] * activations["activation"] + 1e-6
    pitch_midi = np.array([_winning_pitch(_votes(activations, span), weights[span]) for span in spans])
    voice, others = (
        np.array([activations[name][span].mean() for span in spans])
        for name in ("voice_power", "other_power")
    )
    notes = [
        Note(start * NOTE_CLOCK.frame_s, end * NOTE_CLOCK.frame_s, pitch)
        for (start, end), pitch in zip(intervals, pitch_midi.tolist(), strict=True)
    ]
    sung = Notes(with_dynamics(notes, voice.tolist()))
    is_accompanied = others > _LEAST_ACCOMPANIMENT_SHARE * (voice + others)
    if decoder.tuning_hz is not None:
        return sung.in_tuning(decoder.tuning_hz, keep_sound=True)
    if "tuning_hz" in activations and is_accompanied.sum() > min(len(sung) / 2, _AMPLE_ACCOMPANIED_NOTES):
        return sung.in_tuning([activations["tuning_hz"][span.start] for span in spans], keep_sound=True)
    return sung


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
