"""Finds the key in which a score is played, and roughly which of its passages are played when."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from notewright.alignment.evidence import FRAME_S, FULL_SCALE, Evidence, keys_of
from notewright.alignment.warping import OUTSIDE, best_gain, best_path
from notewright.models.nmp.settings import PITCHES
from notewright.types import Notes

# So many frames of the maps make one step of this search.
_POOLED = 16
_STEP_S = _POOLED * FRAME_S
# In a step's features, an onset weighs this much beside a sounding note.
_ONSET_WEIGHT = 1.0
# A written note fades with this time constant after its end, as under a pedal or in a room.
_RING_S = 0.15
# The share of the similarity that comes from exact pitches. The rest is from pitch classes.
_PITCH_SHARE = 0.4
# A step matches where its similarity is this many standard deviations above its mean over the whole score.
_MATCH_DEVIATIONS = 0.7
# It also matches from this similarity, as all steps may in a score that keeps to one chord.
_SURE_MATCH = 0.7
# The least standard deviation, so that a score of one repeated chord does not turn noise into matches.
_LEAST_DEVIATION = 0.08
# A step whose features have a smaller norm than this counts partly as silence.
_AUDIBLE = 0.7
# What a silent step costs where the score has notes.
_SILENCE_COST = 0.5
# The key and the tempo are sought on this many excerpts of this many audible steps each.
_EXCERPTS, _EXCERPT_STEPS = 4, 130
# Onsets closer than this are one chord, when the densities of chords are compared for a first tempo.
_CHORD_S = 0.05
# Two passages are one if the second goes on within this many seconds of where the first stopped.
_SAME_PLACE_S = 1.5
# They are also one if the music between them is skipped at a pace within this factor of the score's.
_BRIDGED_PACE = 2.0


@dataclass(frozen=True, eq=False)
class Passage:
    """A stretch of the score that is played without a jump: pairs of a time in the score and a frame."""

    score_s: np.ndarray
    frames: np.ndarray


@dataclass(frozen=True, eq=False)
class Route:
    """The way that a performance takes through a score."""

    semitones: int
    """How far above the score it is played."""
    stretch: float
    """The seconds that it usually takes for one of the score's."""
    passages: list[Passage]


def find_route(score: Notes, evidence: Evidence) -> Route:
    """Find the transposition and the tempo on excerpts, and then the path of the whole recording."""
    played = _pooled(evidence)
    excerpts = played[_excerpt_steps(played)]
    stretch = _first_stretch(score, evidence.transcribed)
    if not len(excerpts):
        return Route(0, stretch, [])
    semitones = _pitch_class_shift(excerpts, _roll(score, 0, stretch))
    written = _roll(score, semitones, stretch)
    path, enters = _path(excerpts, written, 0.0)
    semitones = _with_octave(excerpts, path, score, semitones, stretch)
    stretch /= _pace(path, enters)
    path, enters = _path(played, _roll(score, semitones, stretch), _PITCH_SHARE)
    passages = [
        Passage(score.onset_s[0] + (path[steps] + 0.5) * _STEP_S / stretch, (steps + 0.5) * _POOLED)
        for steps in _bridged(path, enters)
    ]
    return Route(semitones, stretch, passages)


def _pooled(evidence: Evidence) -> np.ndarray:
    """Return the recording's features (steps, keys)."""
    steps = len(evidence.note) // _POOLED
    note, onset = (
        each[: steps * _POOLED].reshape(steps, _POOLED, PITCHES) for each in (evidence.note, evidence.onset)
    )
    return (note.mean(axis=1, dtype=np.float32) + np.float32(_ONSET_WEIGHT) * onset.max(axis=1)) / FULL_SCALE


def _roll(score: Notes, semitones: int, stretch: float) -> np.ndarray:
    """Return the features (steps, keys) that a performance of the score would have."""
    starts, ends = ((each - score.onset_s[0]) * stretch / _STEP_S for each in (score.onset_s, score.offset_s))
    keys, steps = keys_of(score, semitones), int(ends.max()) + 1
    # Each edge of a note is shared between two steps, so that the running sum gives the share that sounds.
    edges = np.zeros((steps + 1, PITCHES), np.float32)
    for times, sign in (starts, 1), (ends, -1):
        share, whole = np.modf(times)
        np.add.at(edges, (whole.astype(np.int64), keys), sign * (1 - share))
        np.add.at(edges, (whole.astype(np.int64) + 1, keys), sign * share)
    roll = edges.cumsum(axis=0)[:steps].clip(0, 1)
    roll[1:] = np.maximum(roll[1:], np.exp(-_STEP_S / _RING_S) * roll[:-1])
    roll[starts.astype(np.int64), keys] += _ONSET_WEIGHT
    return roll


def _excerpt_steps(played: np.ndarray) -> np.ndarray:
    audible = np.flatnonzero(np.linalg.norm(played, axis=1) > _AUDIBLE / 2)
    if len(audible) <= _EXCERPTS * _EXCERPT_STEPS:
        return audible
    middles = (np.arange(_EXCERPTS) + 0.5) * len(audible) / _EXCERPTS
    return audible[(middles[:, None] + np.arange(_EXCERPT_STEPS) - _EXCERPT_STEPS / 2).astype(int).ravel()]


def _first_stretch(score: Notes, transcribed: Notes) -> float:
    """Guess the tempo from the usual time between chords, since a score's own tempo may be anything."""

    def chord_gap_s(notes: Notes, together_s: float) -> float:
        gaps_s = np.diff(notes.onset_s)
        gaps_s = gaps_s[gaps_s > together_s]
        return float(np.exp(np.log(gaps_s).mean())) if len(gaps_s) else 1.0

    # The score's chords are told apart at the recording's tempo, so the guess is made twice.
    stretch = 1.0
    for _ in range(2):
        stretch = chord_gap_s(transcribed, _CHORD_S) / chord_gap_s(score, _CHORD_S / stretch)
    return stretch


def _pitch_class_shift(played: np.ndarray, written: np.ndarray) -> int:
    """Return the transposition, from -5 to 6 semitones, under which the pitch classes match best."""
    played, written = _unit(_folded(played)), _unit(_folded(written))
    # One mean and deviation serve all the keys, so that a key whose notes are commoner gains by it.
    sample = played @ np.concatenate([np.roll(written[:: len(written) // 99 + 1], k, 1) for k in range(12)]).T
    mean, deviation = float(sample.mean()), max(float(sample.std()), _LEAST_DEVIATION)

    def gain(semitones: int) -> float:
        moved = np.roll(written, semitones, axis=1).T / deviation
        return best_gain(lambda steps: played[steps] @ moved - mean / deviation, len(played), len(written))

    return max(sorted(range(-5, 7), key=abs), key=gain)


def _with_octave(played: np.ndarray, path: np.ndarray, score: Notes, semitones: int, stretch: float) -> int:
    """Return the transposition, in the octave whose exact pitches match best along the path."""
    inside = path != OUTSIDE

    def similarity(shift: int) -> float:
        return float(np.sum(_unit(played[inside]) * _unit(_roll(score, shift, stretch)[path[inside]])))

    return max((semitones + 12 * octaves for octaves in (0, -1, 1, -2, 2, -3, 3)), key=similarity)


def _pace(path: np.ndarray, enters: np.ndarray) -> float:
    """Return the mean number of the score's steps that the path takes in one of the recording's."""
    moves = np.diff(path)[(path[1:] != OUTSIDE) & ~enters[1:]]
    return float(moves.mean()) if moves.any() else 1.0


def _path(played: np.ndarray, written: np.ndarray, pitch_share: float) -> tuple[np.ndarray, np.ndarray]:
    def joined(features: np.ndarray) -> np.ndarray:
        shares = np.sqrt([pitch_share, 1 - pitch_share], dtype=np.float32)
        return np.hstack([shares[0] * _unit(features), shares[1] * _unit(_folded(features))])

    audible = (np.linalg.norm(played, axis=1, keepdims=True) / _AUDIBLE).clip(max=1)
    gains = partial(_gains, joined(played), np.ascontiguousarray(joined(written).T), audible)
    return best_path(gains, len(played), len(written))


def _gains(played: np.ndarray, written: np.ndarray, audible: np.ndarray, steps: slice) -> np.ndarray:
    gains, audible = played[steps] @ written, audible[steps]
    sample = gains[:, :: gains.shape[1] // 2000 + 1]
    mean, deviation = sample.mean(axis=1, keepdims=True), sample.std(axis=1, keepdims=True)
    deviation = deviation.clip(min=_LEAST_DEVIATION)
    gains -= (mean + _MATCH_DEVIATIONS * deviation).clip(max=_SURE_MATCH)
    gains *= audible / deviation
    gains -= (_SILENCE_COST * (1 - audible)) * written[-12:].any(axis=0)
    return gains


def _bridged(path: np.ndarray, enters: np.ndarray) -> list[np.ndarray]:
    """Return the steps of each passage. A pause, or a stretch that is played badly, does not end one."""
    inside = np.flatnonzero(path != OUTSIDE)
    passages: list[np.ndarray] = []
    for steps in np.split(inside, np.flatnonzero(enters[inside]))[1:]:
        if passages:
            last = passages[-1][-1]
            skipped, waited = path[steps[0]] - path[last], steps[0] - last
            in_time = waited / _BRIDGED_PACE <= skipped <= waited * _BRIDGED_PACE
            if in_time or abs(skipped) * _STEP_S <= _SAME_PLACE_S:
                steps = np.concatenate([passages.pop(), steps])
        passages.append(steps)
    return passages


def _folded(features: np.ndarray) -> np.ndarray:
    """Sum the keys of each pitch class."""
    return np.pad(features, ((0, 0), (0, -PITCHES % 12))).reshape(len(features), -1, 12).sum(axis=1)


def _unit(features: np.ndarray) -> np.ndarray:
    return features / np.linalg.norm(features, axis=1, keepdims=True).clip(min=1e-2)
