"""Random crops with NMP's targets."""

from dataclasses import replace
from typing import Any

import numpy as np

from datamodules.augmentation import Augmentation, coloured_noise
from datamodules.base import Example, TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.excerpt import Excerpt
from datamodules.mixture import Entry, Mixture
from datamodules.nmp.levels import full_level_db
from datamodules.nmp.targets import UNCUT, Crop, empty_targets, make_targets
from notewright.errors import NotewrightError
from notewright.models.nmp.settings import CLOCK
from notewright.models.nmp.transcriber import PAPER_CHUNKING
from notewright.types import Notes

# After this many crops in a row without a note, the labels are taken to be wrong.
_DRAWS = 1000
_TINY = 1e-9
_SHORTEST_CROP = 2**15 + 256  # The CQT's lowest octave needs this many samples to reflect.


class NmpData(TranscriptionData):
    """Draws crops that hold at least one note or pitch.

    Args:
        augmentation: Noise, equaliser and reverb.
        crop_samples: The length of an example at 22,050 Hz.
        transpose_semitones: Resample half the examples by up to this many semitones. 0 in the paper.
        soft_targets: Spread onsets over nearby frames and pitches over nearby bins. False in the paper.
        noise_only: The share of examples that are noise without notes. 0 in the paper.
        detune_semitones: The deviation of a further, fractional shift of those examples.
        cuts: The share of examples that begin abruptly after silence, mostly on a note, as a loop does.
        drums: Corpora of unpitched sound, to add to the examples.
        drums_share: The share of examples that get it.
        drums_db: Its level against the notes.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("notes", "f0", "multipitch")

    def __init__(
        self,
        augmentation: Augmentation = Augmentation(),
        crop_samples: int = PAPER_CHUNKING.window,
        transpose_semitones: int = 0,
        soft_targets: bool = False,
        noise_only: float = 0.0,
        detune_semitones: float = 0.0,
        cuts: float = 0.0,
        drums: list[Entry] | None = None,
        drums_share: float = 0.2,
        drums_db: tuple[float, float] = (-12.0, 4.0),
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if crop_samples < _SHORTEST_CROP:
            raise NotewrightError(f"crop_samples must be at least {_SHORTEST_CROP}")
        self.augmentation, self.crop_samples = augmentation, crop_samples
        self.transpose_semitones, self.soft_targets = transpose_semitones, soft_targets
        self.noise_only, self.detune_semitones, self.cuts = noise_only, detune_semitones, cuts
        self.drum_entries, self.drums_share, self.drums_db = drums, drums_share, drums_db
        self.drums: Mixture | None = None
        self.frames = crop_samples // CLOCK.hop + 1
        self._full_levels_db: dict[str, float | None] = {}

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage == "fit" and self.drum_entries:
            self.drums = self.open(self.drum_entries, "train")
            self.fill_cache(self.drums, "drums", needs_labels=False)

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        if augment and rng.random() < self.noise_only:
            audio = coloured_noise(self.crop_samples, self.sample_rate, rng) * (rng.random() < 0.8)
            if self.drums and rng.random() < 0.5:
                audio = self._drum_crop(self.drums, rng)
            audible, maps, has_notes = UNCUT, empty_targets(self.frames), True
        else:
            crop, maps = self._crop(mixture, rng, augment)
            audio, audible = crop.excerpt.read(), crop.audible
            has_notes = crop.excerpt.cached.labels().notes is not None
        if augment:
            audio = self._augmented(audio, maps, rng)
            audio[: round(max(audible[0], 0) * CLOCK.hop)] = 0
            audio[round(min(audible[1], self.frames) * CLOCK.hop) :] = 0
        return {"audio": audio, **maps, "has_notes": np.float32(has_notes)}

    def _augmented(
        self, audio: np.ndarray, maps: dict[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """Add drums and effects, and move the level targets by the effects' gain."""
        if self.drums and rng.random() < self.drums_share:
            audio = audio + self._drum_crop(self.drums, rng) * audio.std() * 10 ** (
                rng.uniform(*self.drums_db) / 20
            )
        changed = self.augmentation.apply(audio, self.sample_rate, rng)
        maps["level_db"] += 20 * np.log10((changed.std() + _TINY) / (audio.std() + _TINY))
        return changed

    def _drum_crop(self, drums: Mixture, rng: np.random.Generator) -> np.ndarray:
        """Draw a crop of drums, transposed at random and scaled to unit power."""
        excerpt = Excerpt.within(drums.draw(rng), self.crop_samples, rng)
        audio = replace(excerpt, semitones=rng.uniform(-4, 4)).read()
        return audio / max(float(audio.std()), 1e-4)

    def _crop(
        self, mixture: Mixture, rng: np.random.Generator, augment: bool
    ) -> tuple[Crop, dict[str, np.ndarray]]:
        """Draw crops until one holds a note or a pitch, and return it with its targets."""
        widest_shift = self.transpose_semitones if augment else 0
        for _ in range(_DRAWS):
            cached = mixture.draw(rng)
            semitones: float = int(rng.integers(-widest_shift, widest_shift + 1)) * (rng.random() < 0.5)
            if semitones and self.detune_semitones:
                semitones += rng.normal(0, self.detune_semitones)
            labels = cached.labels()
            crop = Crop(Excerpt.within(cached, self.crop_samples, rng, semitones), self.frames)
            if augment and self.cuts and labels.notes is not None and rng.random() < self.cuts:
                crop = _cut(crop, labels.notes, rng)
            maps = make_targets(labels, crop, self.soft_targets, self._full_level_db(cached))
            if maps["note"].any() or maps["contour"].any():
                return crop, maps
        raise NotewrightError(f"{mixture}: {_DRAWS} crops in a row held no note; check the labels' times")

    def _full_level_db(self, cached: CachedRecording) -> float | None:
        if cached.key not in self._full_levels_db:
            self._full_levels_db[cached.key] = full_level_db(cached)
        return self._full_levels_db[cached.key]


def _cut(crop: Crop, notes: Notes, rng: np.random.Generator) -> Crop:
    """Silence the crop's opening, mostly up to an onset, and half of the time its end as well."""
    first, onsets = rng.uniform(0.1, 0.35) * crop.frames, crop.position(notes.onset_s)
    if len(near := onsets[(onsets >= first) & (onsets < crop.frames / 2)]) and rng.random() < 0.7:
        first = near[0] + rng.uniform(0, 0.9)
    return replace(crop, audible=(first, rng.uniform(0.75, 1.25) * crop.frames))
