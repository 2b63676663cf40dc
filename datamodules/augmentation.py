"""Changes to a training crop that leave its labels true: rooms, microphones, effects and noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from datamodules import effects

# Filters and noise spectra are flat below this, which keeps them finite at 0 Hz.
_LOWEST_HZ = 20.0
# The gap between the direct sound and a room's first reflection.
_PRE_DELAY_S = 0.005


@dataclass
class Augmentation:
    """Each effect is applied with its own probability, and draws its strength from a range.

    Args:
        noise: Probability of added noise, of a colour between white and brown.
        snr_db: Its signal-to-noise ratio.
        equaliser: Probability of peaking filters between 100 and 8,000 Hz.
        equaliser_bands: How many.
        equaliser_db: Their largest boost or cut.
        reverb: Probability of a room.
        rt60_s: Its decay time.
        wet: Its largest share of the amplitude.
        band_limit: Probability of a high-pass, and again of a low-pass, as of a small microphone or a codec.
        echo: Probability of a delay of 90 to 500 ms, with feedback.
        chorus: Probability of a copy whose delay and so pitch waver.
        compression: Probability of a compressor, and half that of soft clipping.
        codec: Probability of a pass through Vorbis at a low bit rate.
    """

    noise: float = 0.5
    snr_db: tuple[float, float] = (20.0, 50.0)
    equaliser: float = 0.5
    equaliser_bands: int = 1
    equaliser_db: float = 6.0
    reverb: float = 0.5
    rt60_s: tuple[float, float] = (0.1, 0.8)
    wet: float = 0.3
    band_limit: float = 0.0
    echo: float = 0.0
    chorus: float = 0.0
    compression: float = 0.0
    codec: float = 0.0

    def apply(self, samples: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
        """Return the samples with randomly chosen effects. The filters have zero phase, so no label moves."""
        if _happens(self.chorus, rng):
            samples = effects.chorus(samples, sample_rate, rng)
        if _happens(self.echo, rng):
            samples = effects.echo(samples, sample_rate, rng)
        room = self._room(sample_rate, rng) if rng.random() < self.reverb else None
        tail = sample_rate // 20 if room is None else len(room)
        size = fft.next_fast_len(len(samples) + tail, real=True)
        frequency_hz = np.maximum(fft.rfftfreq(size, 1 / sample_rate), _LOWEST_HZ).astype(np.float32)
        gains = self._gains(frequency_hz, rng)
        if room is not None:
            gains.append(fft.rfft(room, size))
        if gains:
            spectrum = fft.rfft(samples, size)
            for gain in gains:
                spectrum *= gain
            samples = fft.irfft(spectrum, size)[: len(samples)]
        if rng.random() < self.noise:
            level = _rms(samples) * 10 ** (-rng.uniform(*self.snr_db) / 20)
            samples = samples + level * coloured_noise(len(samples), sample_rate, rng)
        if _happens(self.compression, rng):
            samples = effects.compressed(samples, sample_rate, rng)
        if _happens(self.compression / 2, rng):
            samples = effects.clipped(samples, rng)
        if _happens(self.codec, rng):
            samples = effects.encoded(samples, sample_rate, rng)
        return samples.astype(np.float32, copy=False)

    def _gains(self, frequency_hz: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        """Draw the frequency responses of the equaliser, the high-pass and the low-pass."""
        gains = []
        if rng.random() < self.equaliser:
            for _ in range(self.equaliser_bands):
                ratio = frequency_hz / log_uniform(rng, 100, 8000)
                peak = 10 ** (rng.uniform(-self.equaliser_db, self.equaliser_db) / 20)
                detuning = (rng.uniform(0.5, 2.0) * (ratio - 1 / ratio)) ** 2
                gains.append(np.sqrt((detuning + peak) / (detuning + 1 / peak)))
        if rng.random() < self.band_limit:
            gains.append(1 / np.sqrt(1 + (log_uniform(rng, 40, 300) / frequency_hz) ** 4))
        if rng.random() < self.band_limit:
            gains.append(1 / (1 + (frequency_hz / log_uniform(rng, 3000, 9000)) ** 10))
        return gains

    def _room(self, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a room's impulse response: the direct sound, and then noise that decays by 60 dB."""
        length = max(int(rng.uniform(*self.rt60_s) * sample_rate), int(2 * _PRE_DELAY_S * sample_rate))
        response = rng.standard_normal(length, np.float32) * np.logspace(0, -3, length, dtype=np.float32)
        response[: int(_PRE_DELAY_S * sample_rate)] = 0
        wet = rng.uniform(0, self.wet)
        response *= wet / np.sqrt(np.square(response).sum())
        response[0] = 1 - wet
        return response


def coloured_noise(length: int, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return noise of unit power, with a spectrum anywhere from white to brown."""
    size = fft.next_fast_len(length, real=True)
    frequency_hz = np.maximum(fft.rfftfreq(size, 1 / sample_rate), _LOWEST_HZ).astype(np.float32)
    white = rng.standard_normal(2 * len(frequency_hz), np.float32).view(np.complex64)
    noise = fft.irfft(white * frequency_hz ** -rng.uniform(0, 1), size)[:length]
    return noise / _rms(noise)


def _happens(probability: float, rng: np.random.Generator) -> bool:
    """Decide whether to apply an effect. One that is off draws no number, so the others' draws stay."""
    return probability > 0 and rng.random() < probability


def _rms(samples: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(samples))))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())
