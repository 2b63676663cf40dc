"""Random crops with the beat tracker's targets."""

from typing import Any

import numpy as np
from lightning.pytorch.utilities import rank_zero_info

from datamodules.augmentation import Augmentation, coloured_noise
from datamodules.base import Example, TranscriptionData
from datamodules.beats.pseudo_labels import pseudo_labelled_beats
from datamodules.beats.targets import make_targets
from datamodules.excerpt import Excerpt, speed_of
from datamodules.mixture import Mixture
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.models.beats.settings import CLOCK
from notewright.models.beats.transcriber import BeatTranscriber
from notewright.sheets.counting import known_beats
from notewright.types import NO_BEATS, Beats

# How far a crop may reach beyond either end of its recording.
_MARGIN_S = 2.0
# The share of examples whose opening is silenced, so that the music begins abruptly, as in a clip.
_ABRUPT_SHARE = 0.15


class BeatData(TranscriptionData):
    """Draws crops with their beats. A recording without beat labels takes the beats of its score.

    Args:
        augmentation: Noise, equaliser and reverb.
        crop_s: The length of an example.
        speed_semitones: Play examples faster or slower, by up to this much in pitch. 4 is about a quarter.
        noise_only: The share of examples that are noise without a pulse.
        teacher: A tracker's name or file. It gives pseudo-labels to the training recordings that lack beats
            or bars. Those whose beats it is unsure of are left out.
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
        self._pseudo_labels: dict[str, Beats] = {}

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        has_teacher = self.teacher is not None and title == "train"
        super().fill_cache(mixture, title, needs_labels and not has_teacher)
        if self.teacher is not None and has_teacher:
            self._add_pseudo_labels(mixture, self.teacher)

    def _add_pseudo_labels(self, mixture: Mixture, name: str) -> None:
        teacher = load_transcriber(name, threads=1)
        if teacher.paper != BeatTranscriber.paper:
            raise NotewrightError(f"{name}: holds a model of {teacher.paper}, not a beat tracker")
        for source in mixture.sources:
            for cached in source.recordings:
                if cached.key in self._pseudo_labels:
                    continue
                if (beats := pseudo_labelled_beats(teacher, cached)) is not None:
                    self._pseudo_labels[cached.key] = beats
            source.recordings = [cached for cached in source.recordings if cached.key in self._pseudo_labels]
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
        if augment and rng.random() < _ABRUPT_SHARE:
            cut_s = rng.uniform(0, min(_MARGIN_S, self.frames * CLOCK.frame_s / 4))
            audio[: round(cut_s * self.sample_rate)] = 0
            kept = beats.time_s >= cut_s
            beats, start_s = Beats(beats.time_s[kept], beats.place[kept]), max(start_s, cut_s)
        return {"audio": audio, **make_targets(beats, self.frames, start_s)}

    def _crop(
        self, mixture: Mixture, length: int, rng: np.random.Generator, widest_shift: float
    ) -> tuple[np.ndarray, Beats, float]:
        """Draw a crop, and return its audio, its beats, and the time in it at which the recording starts."""
        cached, semitones = mixture.draw(rng), rng.triangular(-1, 0, 1) * widest_shift
        speed, margin = speed_of(semitones), _MARGIN_S * self.sample_rate
        ends = -margin, cached.length() - length * speed + margin
        excerpt = Excerpt(cached, int(rng.uniform(min(ends), max(ends))), length, semitones)
        beats = self._pseudo_labels.get(cached.key) or known_beats(cached.labels()) or NO_BEATS
        return excerpt.read(), excerpt.beats(beats), -excerpt.start_s / speed
