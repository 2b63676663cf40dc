"""Remixing as augmentation: any voice over any accompaniment, with a studio's effects."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import uniform_filter1d

from datamodules.augmentation import Augmentation, coloured_noise
from datamodules.corpora.base import Stem
from datamodules.excerpt import Excerpt
from datamodules.mixture import Mixture

_VOICE_EFFECTS = Augmentation(
    noise=0,
    equaliser=0.8,
    equaliser_bands=3,
    equaliser_db=9,
    reverb=0.6,
    rt60_s=(0.2, 2.0),
    wet=0.45,
    band_limit=0.3,
)
_BAND_EFFECTS = Augmentation(noise=0, equaliser=0.7, equaliser_bands=2, equaliser_db=9, reverb=0.2)
_MIX_EFFECTS = Augmentation(noise=0.3, snr_db=(15, 50), equaliser=0.3, reverb=0, band_limit=0.15)
# The probabilities that the voice is compressed, and that it has an echo.
_COMPRESSED, _ECHOED = 0.5, 0.15
# The probabilities that a layer of accompaniment is distorted, and that a second layer joins the first.
_DISTORTED, _SECOND_LAYER = 0.1, 0.4
# The share of voiceless examples that are noise, and not music.
_NOISE_ONLY = 0.1
# A backing voice's level against the lead.
_BACKING_DB = (-18.0, -8.0)
# An accompaniment is transposed by up to this many semitones.
_BAND_SEMITONES = 4
# A doubled voice's level, the range of its delay, and how often that delay is drawn anew.
_DOUBLE_DB, _DOUBLE_DELAY_S, _DOUBLE_WANDERS_S = (-10.0, -2.0), (0.005, 0.025), 0.7
# The probability that a finished mix gets one more layer, and that layer's level.
_EXTRA_LAYER, _EXTRA_LAYER_DB = 0.5, (-16.0, -6.0)
# The voice's envelope is averaged over a second divided by this.
_ENVELOPES_PER_S = 12


@dataclass
class Remix:
    """How training examples are mixed. The paper has none of this.

    Args:
        semitones: The range by which the voice is resampled; its middle is likeliest.
        voice_db: The range of the voice's level against the accompaniment's.
        own_accompaniment: The probability that a voice which has an accompaniment keeps it.
        voiceless: The share of examples without a voice.
        unaccompanied: The share with nothing but the voice.
        backing_voice: The probability of a second, softer voice while the first one sings.
        tones: The share of examples that are, instead of a mix, one synthesised line that counts as sung.
        doubled: The probability that the voice is doubled, a little late and out of tune.
    """

    semitones: tuple[float, float] = (-6.0, 8.0)
    voice_db: tuple[float, float] = (-7.0, 8.0)
    own_accompaniment: float = 0.3
    voiceless: float = 0.12
    unaccompanied: float = 0.04
    backing_voice: float = 0.15
    tones: float = 0.0
    doubled: float = 0.0


@dataclass
class Remixer:
    """Mixes voices with accompaniments, as `settings` says."""

    settings: Remix
    accompaniments: Mixture | None
    _levels: dict[tuple[str, Stem], float] = field(default_factory=dict)

    def mix(
        self, voices: Mixture, length: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Excerpt | None]:
        """Draw a mix, and return its samples with the excerpt of its lead voice, if it has one."""
        lead = Excerpt.draw(voices, length, self.transposition(rng), rng)
        audio, is_sung = self.accompany(lead, voices, rng)
        return audio, lead if is_sung else None

    def transposition(self, rng: np.random.Generator) -> float:
        return float(rng.uniform(*self.settings.semitones, 2).mean())

    def accompany(self, lead: Excerpt, voices: Mixture, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
        """Put a band under a voice, and return the mix and whether the voice was left in it."""
        kind, rate = rng.random(), lead.cached.sample_rate
        if kind < self.settings.voiceless:
            noise_only = rng.random() < _NOISE_ONLY
            audio = coloured_noise(lead.length, rate, rng) if noise_only else self._band(lead, rng)
        else:
            audio = self._vocals(lead, voices, rng) * _gain(self.settings.voice_db, rng)
            if kind < 1 - self.settings.unaccompanied:
                audio += self._band(lead, rng)
        # The stems were brought to unit power; a tenth of that is an ordinary recording's level.
        return 0.1 * _MIX_EFFECTS.apply(audio, rate, rng), kind >= self.settings.voiceless

    def vary(self, song: Excerpt, rng: np.random.Generator) -> np.ndarray:
        """Equalise a finished mix, and perhaps add one more instrument."""
        audio, rate = self._read(song, "mix"), song.cached.sample_rate
        if rng.random() < _EXTRA_LAYER:
            audio += _gain(_EXTRA_LAYER_DB, rng) * self._layer(song, rng)
        return 0.1 * _MIX_EFFECTS.apply(_BAND_EFFECTS.apply(audio, rate, rng), rate, rng)

    def _vocals(self, lead: Excerpt, voices: Mixture, rng: np.random.Generator) -> np.ndarray:
        voice, rate = self._read(lead, "voice"), lead.cached.sample_rate
        envelope = _envelope(voice, rate)
        if rng.random() < _COMPRESSED:
            voice *= np.maximum(envelope, 0.15) ** -rng.uniform(0.2, 0.7)
        if rng.random() < self.settings.backing_voice:
            backing = self._read(Excerpt.draw(voices, lead.length, lead.semitones, rng), "voice")
            voice += _gain(_BACKING_DB, rng) * backing * envelope / np.maximum(_envelope(backing, rate), 1)
        if self.settings.doubled and rng.random() < self.settings.doubled:
            voice += _gain(_DOUBLE_DB, rng) * _double(voice, rate, rng)
        if rng.random() < _ECHOED:
            delay = int(rng.uniform(0.02, 0.4) * rate)
            voice[delay:] += rng.uniform(0.05, 0.3) * voice[:-delay]
        return _VOICE_EFFECTS.apply(voice, rate, rng)

    def _band(self, lead: Excerpt, rng: np.random.Generator) -> np.ndarray:
        has_own = "accompaniment" in lead.cached.recording.stems
        if has_own and (self.accompaniments is None or rng.random() < self.settings.own_accompaniment):
            band = self._read(lead, "accompaniment")
        else:
            band = self._layer(lead, rng)
        if self.accompaniments is not None and rng.random() < _SECOND_LAYER:
            gain = _gain((-10, 2), rng)
            band = (band + gain * self._layer(lead, rng)) / (1 + gain**2) ** 0.5
        return _BAND_EFFECTS.apply(band, lead.cached.sample_rate, rng)

    def _layer(self, lead: Excerpt, rng: np.random.Generator) -> np.ndarray:
        if self.accompaniments is None:
            return np.zeros(lead.length, np.float32)
        # The band shares the voice's detuning, which would otherwise give the voice away.
        semitones = lead.semitones % 1 + rng.integers(-_BAND_SEMITONES, _BAND_SEMITONES)
        layer = self._read(Excerpt.draw(self.accompaniments, lead.length, semitones, rng), "accompaniment")
        return 1.3 * np.tanh(rng.uniform(1, 5) * layer) if rng.random() < _DISTORTED else layer

    def _read(self, excerpt: Excerpt, part: Stem) -> np.ndarray:
        """Read a stem, or the recording if it has no such stem, scaled so that all of it has unit power."""
        cached = excerpt.cached
        stem = part if part in cached.recording.stems else cached.stem
        if (cached.key, stem) not in self._levels:
            self._levels[cached.key, stem] = max(float(cached.read(stem=stem).std()), 1e-5)
        return excerpt.read(stem) / self._levels[cached.key, stem]


def _envelope(samples: np.ndarray, rate: int) -> np.ndarray:
    return np.sqrt(uniform_filter1d(np.square(samples), rate // _ENVELOPES_PER_S).clip(min=0))


def _double(voice: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return the voice delayed by a wandering amount, which also detunes it."""
    samples, knots = np.arange(len(voice)), np.arange(0, len(voice), _DOUBLE_WANDERS_S * rate)
    delay = np.interp(samples, knots, rng.uniform(*_DOUBLE_DELAY_S, len(knots)) * rate)
    return np.interp(samples - delay, samples, voice)


def _gain(range_db: tuple[float, float], rng: np.random.Generator) -> float:
    return 10 ** (rng.uniform(*range_db) / 20)
