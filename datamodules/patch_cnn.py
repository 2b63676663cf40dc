"""Clips with the sung f0 of each frame, from which Patch-CNN's module cuts its patches."""

from typing import Any

import numpy as np

from datamodules.base import Example, TranscriptionData
from datamodules.excerpt import Excerpt
from datamodules.mixture import Mixture
from notewright.errors import NotewrightError
from notewright.models.patch_cnn.settings import HALF_PATCH, WINDOW
from notewright.models.singing.settings import CLOCK
from notewright.types import PitchTrack


class PatchCnnData(TranscriptionData):
    """Draws short clips with their f0, at the level at which they were recorded.

    Args:
        frames: Labelled frames per clip. Each gives about two patches.
        gain_db: Change each clip's level by up to this much. 0 in the paper.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("f0",)

    def __init__(self, frames: int = 16, gain_db: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if frames < 1:
            raise NotewrightError("data.frames must be at least 1")
        self.frames, self.gain_db = frames, gain_db

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        cached = mixture.draw(rng)
        first = int(rng.integers(max(cached.length() // CLOCK.hop - self.frames, 1)))
        start = CLOCK.first_sample + (first - HALF_PATCH) * CLOCK.hop - WINDOW // 2
        excerpt = Excerpt(cached, start, (self.frames + 2 * HALF_PATCH - 1) * CLOCK.hop + WINDOW)
        gain = 10 ** (rng.uniform(-1, 1) * self.gain_db * augment / 20)
        return {
            "audio": excerpt.read() * gain,
            "inside": excerpt.inside(),
            "f0_hz": _nearest_f0(cached.labels().f0, CLOCK.time_s(first + np.arange(self.frames))),
        }


def _nearest_f0(track: PitchTrack | None, time_s: np.ndarray) -> np.ndarray:
    if track is None or not len(track.time_s):
        return np.zeros(len(time_s), np.float32)
    nearest = np.rint(np.interp(time_s, track.time_s, np.arange(len(track.time_s)))).astype(int)
    return track.frequency_hz[nearest].astype(np.float32)
