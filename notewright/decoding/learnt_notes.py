"""From the curves of the melody's note network to notes."""

import numpy as np

from notewright.decoding.segments import onset_led
from notewright.decoding.singing import with_dynamics
from notewright.decoding.singing_grid import CLOCK
from notewright.decoding.slides import Interval, along_slides
from notewright.decoding.tuning import tuning_hz, tuning_of, tuning_semitones
from notewright.types import Activations, Note, Notes, hz_to_midi

_VOTE_SEMITONES = 0.6
_SURELY_ACTIVE, _SHORTEST_UNANNOUNCED_FRAMES = 0.7, 10
_LEAST_BAND_SHARE = 0.1
_SPREAD_SEMITONES, _KEY_WEIGHT = 0.3, 1.0
_BIAS=1.0; _SLIDES=True; _MINT=0.0; _LATE=0.0; _LATE_OFF=0.0


def learnt_notes(activations, onset_threshold, shortest_s):
    a=activations["activation"]; a=a*_BIAS/(a*_BIAS+1-a)
    curves = activations | {"silence": 1 - a,"activation":a}
    intervals = onset_led(curves, onset_threshold, by_mass=True).intervals
    intervals = sorted(intervals + _unannounced(intervals, activations["activation"]))
    contour = np.where(activations["voicing"] > 0.5, hz_to_midi(activations["refined_hz"]), np.nan)
    if _SLIDES: intervals=along_slides(intervals, contour)
    intervals = [each for each in intervals if (each[1] - each[0]) * CLOCK.frame_s >= shortest_s]
    spans = [slice(round(start), max(round(end), round(start) + 1)) for start, end in intervals]
    weights = activations["on_pitch"] * activations["activation"] + 1e-6
    pitch = np.array([_vote(activations["note_midi"][span], weights[span]) for span in spans])
    lengths = np.array([end - start for start, end in intervals])
    t,ag=tuning_of(pitch,np.sqrt(lengths))
    if abs(t)>_MINT: pitch=pitch-t
    pitch=_in_key(pitch)
    return Notes(Note(max(s*.02+_LATE,0),e*.02+_LATE_OFF,p) for (s,e),p in zip(intervals,pitch)),(t,ag)


def _unannounced(intervals: list[Interval], activation: np.ndarray) -> list[Interval]:
    """Long stretches of singing that no onset has started, as when a voice swells from nothing."""
    left = activation > _SURELY_ACTIVE
    for start, end in intervals:
        left[int(start) : int(end) + 1] = False
    edges = np.flatnonzero(np.diff(left, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(start, end) for start, end in edges if end - start >= _SHORTEST_UNANNOUNCED_FRAMES]


def _vote(pitch_midi: np.ndarray, weights: np.ndarray) -> float:
    """The weighted mean around the pitch that has most weight near it."""
    candidates = np.unique(np.rint(4 * pitch_midi))[:, None] / 4
    nearness = (1 - ((pitch_midi - candidates) / (2 * _VOTE_SEMITONES)) ** 2).clip(min=0) ** 2 * weights
    return float(np.average(pitch_midi, weights=nearness[nearness.sum(axis=1).argmax()]))


def _in_key(pitch_midi: np.ndarray) -> np.ndarray:
    below = np.floor(pitch_midi).astype(int); frac=pitch_midi-below
    sure=np.abs(pitch_midi-np.rint(pitch_midi))<.3
    use = np.bincount(np.rint(pitch_midi[sure]).astype(int) % 12, minlength=12) + 0.01*len(pitch_midi)+1
    odds=(frac-.5)/_SPREAD_SEMITONES**2+_KEY_WEIGHT*np.log(use[(below+1)%12]/use[below%12])
    key=below+(odds>0)
    return key+(pitch_midi-key).clip(-.45,.45)
