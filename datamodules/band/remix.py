"""What the band and the chord model share: excerpts of bands, with new drums and a real singer mixed in."""

from typing import Any

import numpy as np

from datamodules.augmentation import Augmentation, coloured_noise
from datamodules.band.targets import Heard
from datamodules.base import TranscriptionData
from datamodules.excerpt import Excerpt
from datamodules.generated.band.band_corpora import BandRecording
from datamodules.generated.band.drum_parts import rearranged
from datamodules.generated.composition import pick
from datamodules.mixture import Entry, Mixture
from notewright.errors import NotewrightError
from notewright.parts import DRUMS, VOICE
from notewright.types import Notes

_VOICE_EFFECTS = Augmentation(
    noise=0,
    equaliser=0.6,
    equaliser_db=12,
    reverb=0.5,
    rt60_s=(0.3, 1.5),
    wet=0.4,
    band_limit=0.3,
    echo=0.1,
    chorus=0.2,
    compression=0.4,
)
# A singer is transposed by one of these: mostly up, since most of the recorded ones are men.
_VOICE_SEMITONES = -2, 0, 0, 0, 0, 2, 3, 5
# The range of a singer's level, relative to the band's.
_VOICE_DB = -9.0, 4.0
# The standard deviation of a band's detuning, and its limit, within which every key stays the nearest.
_DETUNING_SEMITONES, _MOST_DETUNING_SEMITONES = 0.2, 0.42
# Drums that were struck this long before an excerpt are heard in it.
_RINGING_S = 1.5
_UNCHANGED_SHARE = 0.35
"""Resampling is the slowest step in making an example, and the networks treat all keys alike anyway."""


class RemixData(TranscriptionData):
    """Rendered bands have no singer, so recorded ones are added, who sing whatever they sang.

    A rendered corpus with `stem: drumless` has its drums played anew for each example, on another kit.

    Args:
        voices: Corpora of unaccompanied singing, with notes or f0.
        voice_share: The share of the examples without a voice that are given one.
        augmentation: Noise, equaliser and reverb, on the whole mix.
        crop_s: The length of an example.
        transpose_semitones: Play examples faster or slower, by up to this many semitones.
        noise_only: The share of examples that are only noise.
    """

    sample_rate = 22_050
    hop = 2048
    """An example's length is a multiple of this."""

    def __init__(
        self,
        voices: list[Entry] | None = None,
        voice_share: float = 0.55,
        augmentation: Augmentation = Augmentation(),
        crop_s: float = 4.0,
        transpose_semitones: int = 2,
        noise_only: float = 0.01,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if crop_s < 1 or transpose_semitones < 0:
            raise NotewrightError("crop_s must be at least 1, and transpose_semitones not below 0")
        self.voices, self.voice_share, self.augmentation = voices or [], voice_share, augmentation
        self.transpose_semitones, self.noise_only = transpose_semitones, noise_only
        self.length = round(crop_s * self.sample_rate / self.hop) * self.hop
        self._voices: Mixture | None = None

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage == "fit" and self.voices:
            self._voices = self.open_extra(self.voices, "voices", ("notes", "f0"))

    def open_extra(self, entries: list[Entry], title: str, kinds: tuple[str, ...]) -> Mixture:
        """Open further corpora to train on, whose recordings need labels of one of these kinds, if any."""
        mixture = self.open(entries, "train")
        self.fill_cache(mixture, title, needs_labels=False)
        for corpus, cached in mixture.items():
            if kinds and all(getattr(cached.labels(), kind) is None for kind in kinds):
                raise NotewrightError(f"{corpus}: {cached.recording.name} has no {' or '.join(kinds)} labels")
        return mixture

    def draw(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Excerpt:
        """Draw an excerpt, transposed and a little out of tune if it is to be augmented."""
        if not augment or rng.random() < _UNCHANGED_SHARE:
            return Excerpt.draw(mixture, self.length, 0.0, rng)
        detuning = np.clip(
            rng.normal(0, _DETUNING_SEMITONES), -_MOST_DETUNING_SEMITONES, _MOST_DETUNING_SEMITONES
        )
        semitones = rng.integers(-self.transpose_semitones, self.transpose_semitones + 1) + detuning
        return Excerpt.draw(mixture, self.length, float(semitones), rng)

    def read(
        self, excerpt: Excerpt, rng: np.random.Generator, augment: bool, part: str | None = None
    ) -> tuple[np.ndarray, Heard]:
        """Return an excerpt's samples and the notes in them. With `part`, all notes are that part's."""
        audio, recording = excerpt.read(), excerpt.cached.recording
        notes = excerpt.cached.labels().notes or Notes()
        heard = Heard.of(excerpt, notes, part)
        if excerpt.cached.stem != "drumless":
            return audio, heard
        assert isinstance(recording, BandRecording)
        time_s = excerpt.time_s(notes.onset_s)
        near = (notes.part == DRUMS) & (time_s > -_RINGING_S) & (time_s < self.length / self.sample_rate)
        keys, velocities = notes.pitch_midi[near].astype(int).tolist(), notes.velocity[near].tolist()
        hits = list(zip(time_s[near].tolist(), keys, velocities, strict=True))
        hits = rearranged(hits, rng) if augment else hits
        return recording.drummer().join(audio, hits, rng), heard.with_drums(hits)

    def with_voice(
        self, audio: np.ndarray, excerpt: Excerpt, rng: np.random.Generator
    ) -> tuple[np.ndarray, Excerpt | None]:
        """Mix a singer over some of the excerpts that have none, and say which one it was."""
        notes = excerpt.cached.labels().notes
        if self._voices is None or notes is None or VOICE in notes.part or rng.random() >= self.voice_share:
            return audio, None
        singer = Excerpt.draw(self._voices, self.length, pick(rng, _VOICE_SEMITONES), rng)
        voice = _VOICE_EFFECTS.apply(singer.read(), self.sample_rate, rng)
        # A pause between phrases must not be raised to the level of singing.
        level = max(voice.std(), np.abs(singer.cached.read(0, 10 * self.sample_rate)[::16]).max() / 20, 1e-4)
        gain = 10 ** (rng.uniform(*_VOICE_DB) / 20) * max(audio.std(), 1e-3) / level
        return audio + np.float32(gain) * voice, singer

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """Return an example's worth of noise, or of silence."""
        return coloured_noise(self.length, self.sample_rate, rng) * np.float32(rng.random() < 0.8)
