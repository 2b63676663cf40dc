"""New songs from old stems: any voice over any accompaniment, produced like a record."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import uniform_filter1d

from datamodules.augmentation import Augmentation, coloured_noise, read_transposed
from datamodules.cache import CachedRecording
from datamodules.corpora.base import Stem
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
_COMPRESSED, _ECHOED, _DISTORTED, _SECOND_LAYER, _NOISE_ONLY = 0.5, 0.15, 0.1, 0.4, 0.1
_BACKING_DB = (-18.0, -8.0)
_BAND_SEMITONES = 4
_DOUBLE_DB, _DOUBLE_DELAY_S, _DOUBLE_WANDERS_S = (-10.0, -2.0), (0.005, 0.025), 0.7
_EXTRA_LAYER, _EXTRA_LAYER_DB = 0.5, (-16.0, -6.0)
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


@dataclass(frozen=True)
class Excerpt:
    """`length` samples of a recording from `start`, played faster by `semitones`."""

    cached: CachedRecording
    start: int
    length: int
    semitones: float = 0.0

    @classmethod
    def draw(cls, mixture: Mixture, length: int, semitones: float, rng: np.random.Generator) -> "Excerpt":
        """Some reach past an end of the recording, so that its first and last moments are learnt too."""
        cached, span = mixture.draw(rng), length * 2 ** (semitones / 12)
        start = rng.uniform(-0.15 * span, max(cached.length() - 0.85 * span, 0))
        return cls(cached, int(start), length, semitones)

    def positions(self, samples: np.ndarray) -> np.ndarray:
        """Where samples of the excerpt lie in the recording."""
        return self.start + samples * 2 ** (self.semitones / 12)


@dataclass
class Remixer:
    settings: Remix
    accompaniments: Mixture | None
    _levels: dict[tuple[str, Stem], float] = field(default_factory=dict)

    def mix(
        self, voices: Mixture, length: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Excerpt | None]:
        """The audio, and where its voice came from if it has one."""
        lead = Excerpt.draw(voices, length, self.transposition(rng), rng)
        audio, is_sung = self.under(lead, voices, rng)
        return audio, lead if is_sung else None

    def transposition(self, rng: np.random.Generator) -> float:
        return float(rng.uniform(*self.settings.semitones, 2).mean())

    def under(self, lead: Excerpt, voices: Mixture, rng: np.random.Generator) -> tuple[np.ndarray, bool]:
        """A band under this voice, and whether the voice was left in."""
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

    def varied(self, song: Excerpt, rng: np.random.Generator) -> np.ndarray:
        """A finished mix, equalised and perhaps with one more instrument."""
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
        """The part, or all there is of a recording without stems, at unit power over the whole recording."""
        cached = excerpt.cached
        stem = part if part in cached.recording.stems else cached.stem
        if (cached.key, stem) not in self._levels:
            self._levels[cached.key, stem] = max(float(cached.read(stem=stem).std()), 1e-5)
        samples = read_transposed(cached, excerpt.start, excerpt.length, excerpt.semitones, stem)
        return samples / self._levels[cached.key, stem]


def _envelope(samples: np.ndarray, rate: int) -> np.ndarray:
    return np.sqrt(uniform_filter1d(np.square(samples), rate // _ENVELOPES_PER_S).clip(min=0))


def _double(voice: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """The voice after a delay that wanders, and so detunes it."""
    samples, knots = np.arange(len(voice)), np.arange(0, len(voice), _DOUBLE_WANDERS_S * rate)
    delay = np.interp(samples, knots, rng.uniform(*_DOUBLE_DELAY_S, len(knots)) * rate)
    return np.interp(samples - delay, samples, voice)


def _gain(range_db: tuple[float, float], rng: np.random.Generator) -> float:
    return 10 ** (rng.uniform(*range_db) / 20)
