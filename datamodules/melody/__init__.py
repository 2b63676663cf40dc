"""Segments of accompanied singing with their f0."""

from typing import Any

import numpy as np

from datamodules.base import Example, TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.derived import Derived
from datamodules.excerpt import Excerpt
from datamodules.melody.f0_labels import f0_at, solo_f0
from datamodules.melody.plain_lines import plain_line
from datamodules.melody.remix import Remix, Remixer
from datamodules.mixture import Entry, Mixture
from notewright.errors import NotewrightError
from notewright.models.melody.front_end import MelodyFeatures
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import CLOCK, SEGMENT_FRAMES
from notewright.types import PitchTrack


class MelodyData(TranscriptionData):
    """Draws the paper's consecutive segments in random order, or remixes of the stems.

    A recording with notes but no f0 is taken for solo singing, and gets f0 pseudo-labels from YIN.

    Args:
        segment_frames: The length of an example, in frames of 10 ms: a multiple of 4.
        remix: Mix each example anew. Null in the paper.
        accompaniments: Corpora for `remix` to put under the voices: stems, or music without singing.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("f0", "notes")

    def __init__(
        self,
        segment_frames: int = SEGMENT_FRAMES,
        remix: Remix | None = None,
        accompaniments: list[Entry] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if segment_frames < 4 or segment_frames % 4:
            raise NotewrightError(f"segment_frames must be a positive multiple of 4, not {segment_frames}")
        if accompaniments and remix is None:
            raise NotewrightError("data.accompaniments is only used by data.remix, which is not set")
        self.segment_frames, self.accompaniments = segment_frames, accompaniments
        self.remixer = Remixer(remix, None) if remix else None

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage == "fit" and self.remixer and self.accompaniments:
            self.remixer.accompaniments = self.open(self.accompaniments, "train")
            self.fill_cache(self.remixer.accompaniments, "accompaniments", needs_labels=False)

    def fit_to(self, model: MelodyModel) -> None:
        """Take from the model how much audio it needs around the labels, and how it scales its features."""
        if not isinstance(model, MelodyModel):
            raise NotewrightError("MelodyData only serves a trainer of the melody model")
        self.features = MelodyFeatures(model.front_end_settings)
        self.margin = model.features.margin + model.network.context * model.clock.hop

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        segment = self.segment_frames * CLOCK.hop
        length = segment + 2 * self.margin
        if augment and self.remixer:
            if (tones := self.remixer.settings.tones) and rng.random() < tones:
                audio, f0_hz, _ = plain_line(length, rng)
                f0_hz = f0_hz[self.margin : self.margin + segment : CLOCK.hop]
            else:
                audio, voice = self.remixer.mix(mixture, length, rng)
                f0_hz = self._f0_hz(voice)
            return {"audio": audio, "inside": np.ones(length, np.float32), "f0_hz": f0_hz}
        cached = mixture.draw(rng)
        segments = max(-(-cached.length() // segment), 1)
        excerpt = Excerpt(cached, int(rng.integers(segments)) * segment - self.margin, length)
        example = {
            "audio": excerpt.read(),
            "inside": excerpt.inside().astype(np.float32),
            "f0_hz": self._f0_hz(excerpt),
        }
        if self.features.settings.scaling == "recording":
            entry = Derived.of("peaks", [cached], self.features.settings)
            example["peaks"] = entry.array(lambda: self.features.peaks(cached.read()))
        return example

    def _f0_hz(self, voice: Excerpt | None) -> np.ndarray:
        if voice is None:
            return np.zeros(self.segment_frames, np.float32)
        positions = voice.recording_samples(self.margin + CLOCK.hop * np.arange(self.segment_frames))
        f0_hz = f0_at(_track(voice.cached), positions / self.sample_rate) * voice.speed
        return np.where((positions >= 0) & (positions < voice.cached.length()), f0_hz, 0).astype(np.float32)


def _track(cached: CachedRecording) -> PitchTrack:
    """Return a recording's f0 labels, or pseudo-labels if it has only notes."""
    f0, notes = cached.labels().f0, cached.labels().notes
    if f0 is not None:
        return f0
    assert notes is not None, "setup has checked that there is one or the other"
    stem = "voice" if "voice" in cached.recording.stems else cached.stem
    f0_hz = Derived.of("solo-f0", [cached], stem).array(lambda: solo_f0(cached.read(stem=stem), notes))
    return PitchTrack(CLOCK.time_s(np.arange(len(f0_hz))), f0_hz)
