"""Random crops with the beat tracker's targets."""

from typing import Any

import numpy as np
from lightning.pytorch.utilities import rank_zero_info

from datamodules.augmentation import Augmentation, coloured_noise, read_transposed
from datamodules.base import Example, TranscriptionData
from datamodules.beats.targets import make_targets
from datamodules.beats.teaching import taught_beats
from datamodules.mixture import Mixture
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.models.beats.settings import CLOCK
from notewright.models.beats.transcriber import BeatTranscriber
from notewright.sheets.counting import known_beats
from notewright.types import NO_BEATS, Beats

_MARGIN_S = 2.0
_ABRUPT_SHARE = 0.15


class BeatData(TranscriptionData):
    """A recording without beat labels takes the beats of its score.

    Args:
        augmentation: Noise, equaliser and reverb.
        crop_s: The length of an example.
        speed_semitones: Play examples faster or slower, by up to this much in pitch. 4 is about a quarter.
        noise_only: The share of examples that are noise without a pulse.
        teacher: A tracker's name or file. It labels the training recordings that lack beats or bars, and
            those whose beats it is unsure of are left out.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("beats", "score")

    def __init__(
        self,
        augmentation: Augmentation = Augmentation(),
        crop_s: float = 14.0,
        speed_semitones: float = 4.0,
        noise_only: float = 0.01,
        teacher: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if crop_s < 1 or speed_semitones < 0:
            raise NotewrightError("crop_s must be at least 1, and speed_semitones not below 0")
        self.augmentation, self.speed_semitones, self.noise_only = augmentation, speed_semitones, noise_only
        self.frames = 2 * round(crop_s / CLOCK.frame_s / 2)
        self.teacher = teacher
        self._taught: dict[str, Beats] = {}

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        taught = self.teacher is not None and title == "train"
        super().fill_cache(mixture, title, needs_labels and not taught)
        if self.teacher is not None and taught:
            self._teach(mixture, self.teacher)

    def _teach(self, mixture: Mixture, name: str) -> None:
        teacher = load_transcriber(name, threads=1)
        if teacher.paper != BeatTranscriber.paper:
            raise NotewrightError(f"{name}: holds a model of {teacher.paper}, not a beat tracker")
        for source in mixture.sources:
            for cached in source.recordings:
                if cached.key not in self._taught and (beats := taught_beats(teacher, cached)) is not None:
                    self._taught[cached.key] = beats
            source.recordings = [cached for cached in source.recordings if cached.key in self._taught]
            if not source.recordings:
                raise NotewrightError(
                    f"{source.label}: {name} is sure of the beats of none of its recordings"
                )
        rank_zero_info(f"train, with {name}'s labels: {mixture}")

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        length = self.frames * CLOCK.hop
        if augment and rng.random() < self.noise_only:
            audio, beats, start_s = coloured_noise(length, self.sample_rate, rng), NO_BEATS, 0.0
        else:
            audio, beats, start_s = self._crop(mixture, length, rng, self.speed_semitones * augment)
        if augment:
            audio = self.augmentation.apply(audio, self.sample_rate, rng)
        if augment and rng.random() < _ABRUPT_SHARE:  # As an excerpt begins.
            cut_s = rng.uniform(0, min(_MARGIN_S, self.frames * CLOCK.frame_s / 4))
            audio[: round(cut_s * self.sample_rate)] = 0
            kept = beats.time_s >= cut_s
            beats, start_s = Beats(beats.time_s[kept], beats.place[kept]), max(start_s, cut_s)
        return {"audio": audio, **make_targets(beats, self.frames, start_s)}

    def _crop(
        self, mixture: Mixture, length: int, rng: np.random.Generator, widest_shift: float
    ) -> tuple[np.ndarray, Beats, float]:
        """Also where the recording starts, in the crop's time. A crop may reach beyond either end."""
        cached, semitones = mixture.draw(rng), rng.triangular(-1, 0, 1) * widest_shift
        speed, margin = 2 ** (semitones / 12), _MARGIN_S * self.sample_rate
        ends = -margin, cached.length() - length * speed + margin
        start = int(rng.uniform(min(ends), max(ends)))
        beats = self._taught.get(cached.key) or known_beats(cached.labels()) or NO_BEATS
        start_s = start / self.sample_rate
        moved = Beats((beats.time_s - start_s) / speed, beats.place)
        return read_transposed(cached, start, length, semitones), moved, -start_s / speed
