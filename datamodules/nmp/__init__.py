"""Random crops with NMP's targets."""

from typing import Any

import numpy as np

from datamodules.augmentation import Augmentation, coloured_noise, read_transposed
from datamodules.base import Example, TranscriptionData
from datamodules.mixture import Mixture
from datamodules.nmp.targets import Crop, empty_targets, make_targets
from notewright.decoding.nmp_grid import CLOCK
from notewright.errors import NotewrightError
from notewright.transcribers.nmp import PAPER_CHUNKING

_DRAWS = 1000
_SHORTEST_CROP = 2**15 + 256  # The CQT's lowest octave needs this many samples to reflect.


class NmpData(TranscriptionData):
    """Crops that hold at least one note or pitch.

    Args:
        augmentation: Noise, equaliser and reverb.
        crop_samples: The length of an example at 22,050 Hz.
        transpose_semitones: Resample half the examples by up to this many semitones. 0 in the paper.
        soft_targets: Spread onsets over nearby frames and pitches over nearby bins. False in the paper.
        noise_only: The share of examples that are noise without notes. 0 in the paper.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("notes", "f0", "multipitch")

    def __init__(
        self,
        augmentation: Augmentation = Augmentation(),  # noqa: B008
        crop_samples: int = PAPER_CHUNKING.window,
        transpose_semitones: int = 0,
        soft_targets: bool = False,
        noise_only: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if crop_samples < _SHORTEST_CROP:
            raise NotewrightError(f"crop_samples must be at least {_SHORTEST_CROP}")
        self.augmentation, self.crop_samples = augmentation, crop_samples
        self.transpose_semitones, self.soft_targets = transpose_semitones, soft_targets
        self.noise_only = noise_only
        self.frames = crop_samples // CLOCK.hop + 1

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        if augment and rng.random() < self.noise_only:
            audio = coloured_noise(self.crop_samples, self.sample_rate, rng) * (rng.random() < 0.8)
            maps, has_notes = empty_targets(self.frames), True
        else:
            audio, maps, has_notes = self._crop(mixture, rng, self.transpose_semitones if augment else 0)
        if augment:
            audio = self.augmentation.apply(audio, self.sample_rate, rng)
        return {"audio": audio, **maps, "has_notes": np.float32(has_notes)}

    def _crop(
        self, mixture: Mixture, rng: np.random.Generator, widest_shift: int
    ) -> tuple[np.ndarray, dict[str, np.ndarray], bool]:
        for _ in range(_DRAWS):
            cached = mixture.draw(rng)
            semitones = int(rng.integers(-widest_shift, widest_shift + 1)) * (rng.random() < 0.5)
            start = int(rng.integers(max(cached.length() - self.crop_samples, 0) + 1))
            labels, crop = cached.labels(), Crop(start / self.sample_rate, self.frames, semitones)
            maps = make_targets(labels, crop, self.soft_targets)
            if maps["note"].any() or maps["contour"].any():
                audio = read_transposed(cached, start, self.crop_samples, semitones)
                return audio, maps, labels.notes is not None
        raise NotewrightError(f"{mixture}: {_DRAWS} crops in a row held no note; check the labels' times")
