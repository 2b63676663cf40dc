"""A window of a recording, played at another speed, and its labels moved to match."""

from dataclasses import dataclass

import numpy as np
import soxr

from datamodules.cache import CachedRecording
from datamodules.corpora.base import Stem
from datamodules.mixture import Mixture
from notewright.types import Beats, Notes

# The share of a drawn excerpt that may lie before the recording's start or after its end.
_OVERHANG = 0.15


def speed_of(semitones: float) -> float:
    """Return the playback speed that raises the pitch by `semitones`."""
    return 2 ** (semitones / 12)


@dataclass(frozen=True)
class Excerpt:
    """`length` samples that begin at sample `start` of a recording, resampled to sound `semitones` higher.

    Resampling changes the speed along with the pitch. An excerpt may reach past either end of its recording,
    and is silent there. Times "in the excerpt" count from its first sample, at its own speed.
    """

    cached: CachedRecording
    start: int
    length: int
    semitones: float = 0.0

    @classmethod
    def within(
        cls, cached: CachedRecording, length: int, rng: np.random.Generator, semitones: float = 0.0
    ) -> "Excerpt":
        """Draw an excerpt that, at the recording's own speed, would lie wholly inside it."""
        return cls(cached, int(rng.integers(max(cached.length() - length, 0) + 1)), length, semitones)

    @classmethod
    def draw(cls, mixture: Mixture, length: int, semitones: float, rng: np.random.Generator) -> "Excerpt":
        """Draw an excerpt of any recording. It may overhang, so that openings and endings are learnt too."""
        cached, span = mixture.draw(rng), length * speed_of(semitones)
        start = rng.uniform(-_OVERHANG * span, max(cached.length() - (1 - _OVERHANG) * span, 0))
        return cls(cached, int(start), length, semitones)

    @property
    def speed(self) -> float:
        return speed_of(self.semitones)

    @property
    def start_s(self) -> float:
        return self.start / self.cached.sample_rate

    def read(self, stem: Stem | None = None) -> np.ndarray:
        """Return the excerpt's float32 samples."""
        if self.semitones == 0:
            return self.cached.read(self.start, self.length, stem)
        rate = self.cached.sample_rate
        # A few spare samples make sure that rounding leaves the result long enough.
        source = self.cached.read(self.start, int(self.length * self.speed) + 4, stem)
        return soxr.resample(source, self.speed * rate, rate, "MQ")[: self.length]

    def inside(self) -> np.ndarray:
        """Mark the samples that lie inside the recording."""
        first, end = (round(max(edge - self.start, 0) / self.speed) for edge in (0, self.cached.length()))
        inside = np.zeros(self.length, bool)
        inside[first:end] = True
        return inside

    def time_s(self, recording_time_s: np.ndarray) -> np.ndarray:
        """Convert times in the recording to times in the excerpt."""
        return (recording_time_s - self.start_s) / self.speed

    def recording_time_s(self, time_s: np.ndarray) -> np.ndarray:
        """Convert times in the excerpt to times in the recording."""
        return self.start_s + time_s * self.speed

    def recording_samples(self, samples: np.ndarray) -> np.ndarray:
        """Convert sample numbers in the excerpt to fractional ones in the recording."""
        return self.start + samples * self.speed

    def note_rows(self, notes: Notes) -> np.ndarray:
        """Return each note's onset, offset and MIDI pitch as heard in the excerpt. None is left out."""
        onset_s, offset_s = self.time_s(notes.onset_s), self.time_s(notes.offset_s)
        return np.stack([onset_s, offset_s, notes.pitch_midi + self.semitones], axis=1)

    def beats(self, beats: Beats) -> Beats:
        """Return the beats at their times in the excerpt. None is left out."""
        return Beats(self.time_s(beats.time_s), beats.place)
