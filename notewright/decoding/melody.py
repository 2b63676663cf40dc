"""From a melody model's activations to f0 every 10 ms."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.decoding.tuning import check_tuning
from notewright.errors import NotewrightError
from notewright.types import Activations, PitchTrack

GRID_S = 0.01
_WIDEST_GLIDE_SEMITONES = 2.0


@dataclass(frozen=True)
class MelodyDecoder:
    """The paper's rule is no threshold and no refining.

    Args:
        voicing_threshold: A frame is voiced if a voice is more probable than this. None: if its most probable
            class is a pitch.
        refine: Give the mean of the classes around the most probable one, in place of its centre.
        median_frames: The odd length of the paper's median baseline. 1 is off.
        shortest_note_s: Shorter stretches of melody give no note.
        note_change_cost: Without a note network: the misfit, in semitones times seconds, that a change of
            note must save.
        onset_threshold: With one: the area of the onset curve that starts a note, as a share of a full one.
        tuning_hz: The pitch of A4, to which the notes' pitches are then relative.
    """

    voicing_threshold: float | None = None
    refine: bool = True
    median_frames: int = 1
    shortest_note_s: float = 0.08
    note_change_cost: float = 0.1
    onset_threshold: float = 0.4
    tuning_hz: float | None = None

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        if not 0 <= self.onset_threshold <= 1:
            raise NotewrightError(f"onset_threshold must be from 0 to 1, not {self.onset_threshold}")
        if self.voicing_threshold is not None and not 0 <= self.voicing_threshold <= 1:
            raise NotewrightError(f"voicing_threshold must be from 0 to 1, not {self.voicing_threshold}")
        if self.median_frames < 1 or self.median_frames % 2 == 0:
            raise NotewrightError(f"median_frames must be odd and at least 1, not {self.median_frames}")
        if not (self.shortest_note_s >= 0 and self.note_change_cost >= 0):
            raise NotewrightError("shortest_note_s and note_change_cost cannot be negative")


def decode_melody(activations: Activations, decoder: MelodyDecoder) -> PitchTrack:
    """The confidence is the probability that someone sings."""
    frames_s = activations["time_s"]
    if not len(frames_s):
        return PitchTrack(np.zeros(0), np.zeros(0), np.zeros(0))
    time_s = np.arange(round(frames_s[-1] / GRID_S) + 1) / round(1 / GRID_S)
    voicing, peak = (np.interp(time_s, frames_s, activations[name]) for name in ("voicing", "peak"))
    voiced = peak > 1 - voicing if decoder.voicing_threshold is None else voicing > decoder.voicing_threshold
    pitch_hz = _pitch_at(time_s, activations, "refined_hz" if decoder.refine else "peak_hz")
    return PitchTrack(time_s, median_voicing(pitch_hz * voiced, decoder.median_frames), voicing)


def median_voicing(frequency_hz: np.ndarray, length: int) -> np.ndarray:
    """Take the running median only where it and the frame disagree about voicing."""
    if length == 1:
        return frequency_hz
    median = np.median(sliding_window_view(np.pad(frequency_hz, length // 2), length), axis=1)
    return np.where((median > 0) != (frequency_hz > 0), median, frequency_hz)


def _pitch_at(time_s: np.ndarray, activations: Activations, name: str) -> np.ndarray:
    """Between two frames: their mean along a glide, and the surer one across a leap."""
    frequency_hz, peak = activations[name].astype(np.float64), activations["peak"]
    position = np.round(np.interp(time_s, activations["time_s"], np.arange(len(peak))), 6)
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    ratio = frequency_hz[after] / frequency_hz[before]
    return np.where(
        np.abs(12 * np.log2(ratio)) < _WIDEST_GLIDE_SEMITONES,
        frequency_hz[before] * ratio ** (position - before),
        frequency_hz[np.where(peak[after] > peak[before], after, before)],
    )
