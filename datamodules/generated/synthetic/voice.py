"""The sound of a performance: a glottal source and noises, shaped by a moving vocal tract.

The tract's response is taken at the harmonics every 10 ms and played as a wavetable, so the cost hardly
depends on the number of harmonics and nothing aliases.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from datamodules.generated.synthetic import signals
from datamodules.generated.synthetic.expression import SungPerformance
from datamodules.generated.synthetic.signals import CONTROL_HOP, HIGHEST_HZ, SAMPLE_RATE, to_samples, wander
from notewright.types import midi_to_hz

# A new wavetable is computed after this many control frames, which is 10 ms.
_FRAMES_PER_TABLE = 2
# The bandwidths of the five formants, before a singer's own scaling.
_BANDWIDTHS_HZ = (80.0, 100.0, 140.0, 200.0, 280.0)
# The frequencies at which breath and friction are shaped.
_NOISE_HZ = fft.rfftfreq(2 * CONTROL_HOP, 1 / SAMPLE_RATE).astype(np.float32)[None]


def sing(rng: np.random.Generator, performance: SungPerformance) -> np.ndarray:
    """Synthesise a performance: the voiced sound, breath, and the friction of consonants."""
    singer, articulation = performance.singer, performance.articulation
    frames = len(performance.pitch_midi)
    frequency_hz = midi_to_hz(performance.pitch_midi)
    tract = _Tract(rng, performance, frequency_hz)
    cycles = signals.cycle_position(frequency_hz)
    tables = signals.wavetables(_harmonics(rng, performance, tract, frequency_hz))
    row = np.arange(len(cycles)) / (_FRAMES_PER_TABLE * CONTROL_HOP)
    voiced = signals.read_tables(tables, cycles, row)

    amplitude = _soften(articulation.voicing, rng.uniform(1, 3)) * gaussian_filter1d(
        performance.loudness, 0.8
    )
    amplitude *= 1 + singer.shimmer * wander(rng, frames, 90)
    angle = (np.pi * (cycles - 2 * np.floor(cycles / 2))).astype(np.float32)
    if singer.roughness:
        voiced *= 1 + to_samples(singer.roughness * np.clip(wander(rng, frames, 2) - 0.6, 0, 1)) * np.sin(
            angle
        )

    # Breath escapes in puffs, once in each cycle of the folds.
    leak = singer.breathiness * np.exp(0.35 * wander(rng, frames, 2)) * (1 - 0.8 * articulation.closure)
    breath_gain = to_samples(leak * np.sqrt(amplitude)) * (1 + 0.6 * np.cos(2 * angle))
    breath_gain += to_samples(_soften(articulation.aspiration, 2))
    breath_shape = abs(tract.response(_NOISE_HZ, slice(None), widening=2.5))
    breath = _noise(rng, breath_shape * (_NOISE_HZ / (_NOISE_HZ + 1200)) ** 1.5)

    centre_hz = (articulation.friction_hz * singer.formant_scale**0.6).astype(np.float32)[:, None]
    ratio = np.square(_NOISE_HZ / centre_hz)
    hiss = (ratio + rng.uniform(0.01, 0.08)) / np.sqrt(
        np.square(1 - ratio) + 0.3 * ratio * (0.5 + ratio * ratio)
    )
    friction = _noise(rng, hiss * tract.ripple(_NOISE_HZ))
    friction *= to_samples(_soften(articulation.friction, 3) * np.exp(0.25 * wander(rng, frames, 30)))
    return voiced * to_samples(amplitude) + breath * breath_gain + friction


def _soften(steps: np.ndarray, width: float) -> np.ndarray:
    """Round off steps over `width` frames, but let next to nothing spill into the silences between them."""
    return gaussian_filter1d(gaussian_filter1d(steps, width) * (steps > 0), 0.8)


class _Tract:
    """A vocal tract: five resonances in series, and a fixed lift and ripple for all the higher ones."""

    def __init__(
        self, rng: np.random.Generator, performance: SungPerformance, frequency_hz: np.ndarray
    ) -> None:
        singer, articulation = performance.singer, performance.articulation
        upper_hz = np.tile(singer.upper_formants_hz, (len(frequency_hz), 1))
        formants_hz = np.hstack([articulation.formants_hz, upper_hz]) * singer.formant_scale
        # On high notes singers open the jaw, which keeps the first formant above the fundamental.
        formants_hz[:, 0] = np.maximum(formants_hz[:, 0], 1.05 * frequency_hz)
        formants_hz[:, 1] = np.maximum(formants_hz[:, 1], 1.35 * formants_hz[:, 0])
        closure = gaussian_filter1d(articulation.closure, rng.uniform(1.2, 3.2))[:, None]
        bandwidths_hz = (_BANDWIDTHS_HZ + frequency_hz[:, None] / 10) * singer.bandwidth_scale * (1 + closure)
        self._formants_hz = formants_hz.astype(np.float32)
        self._damping = (bandwidths_hz / formants_hz).astype(np.float32)
        self._closure = closure.astype(np.float32)
        self._knee_hz = 1.12 * singer.upper_formants_hz[1] * singer.formant_scale
        grid_hz = np.arange(0, SAMPLE_RATE, 400)
        self._ripple = np.interp(
            np.arange(0, SAMPLE_RATE, 10), grid_hz, np.exp(rng.normal(0, np.clip(grid_hz / 8000, 0.2, 0.55)))
        ).astype(np.float32)
        self._lift, self._air = rng.uniform(3.7, 5.4), rng.uniform(-2, 2.5)

    def ripple(self, frequency_hz: np.ndarray) -> np.ndarray:
        return self._ripple.take((frequency_hz / 10).astype(np.int32), mode="clip")

    def response(self, frequency_hz: np.ndarray, frames: slice, widening: float = 1.0) -> np.ndarray:
        held_hz = np.minimum(frequency_hz, self._knee_hz)
        denominator = np.ones((len(self._closure[frames]), frequency_hz.shape[1]), np.complex64)
        factor = np.empty_like(denominator)
        for centre_hz, damping in zip(self._formants_hz[frames].T, self._damping[frames].T, strict=True):
            ratio = held_hz / centre_hz[:, None]
            factor.real, factor.imag = 1 - ratio * ratio, ratio * (widening * damping[:, None])
            denominator *= factor
        gain = self.ripple(frequency_hz) * np.exp(self._lift * np.square(held_hz / self._knee_hz))
        gain *= np.clip(frequency_hz / self._knee_hz, 1, 1.6) ** self._air
        muffling = 1 + self._closure[frames] ** 2 * np.minimum(np.square(frequency_hz / 700), 7)
        return denominator.conj() * (gain / (muffling * (denominator.real**2 + denominator.imag**2)))


def _harmonics(
    rng: np.random.Generator, performance: SungPerformance, tract: _Tract, frequency_hz: np.ndarray
) -> np.ndarray:
    """Return the complex amplitudes of the harmonics, with a row for each wavetable."""
    singer, frames = performance.singer, slice(None, None, _FRAMES_PER_TABLE)
    numbers = np.arange(1, int(HIGHEST_HZ / frequency_hz.min()) + 1, dtype=np.float32)
    harmonic_hz = frequency_hz[frames, None].astype(np.float32) * numbers
    # A softer voice is a duller one.
    effort = np.clip(np.log(performance.loudness), -2, 1)
    tilt = singer.tilt - 0.22 * effort + 0.08 * wander(rng, len(effort), 3)
    source = np.exp(-tilt[frames, None].astype(np.float32) * np.log(numbers))
    source *= np.clip((HIGHEST_HZ - harmonic_hz) / 500, 0, 1)
    source[:, 0] *= singer.fundamental_gain
    source *= 1 + rng.standard_normal(source.shape, np.float32) * np.minimum(harmonic_hz / 20000, 0.3)
    harmonics = tract.response(harmonic_hz, frames) * source
    harmonics *= np.exp(1j * rng.normal(0, 0.4, len(numbers))).astype(np.complex64)
    # Most of the level that the formants add is taken out again; what is left makes open vowels louder.
    level = np.linalg.norm(harmonics, axis=1, keepdims=True)
    harmonics *= np.sqrt(2, dtype=np.float32) / level * (level / np.median(level)) ** 0.3
    return np.concatenate([harmonics, harmonics[-1:]])


def _noise(rng: np.random.Generator, shape: np.ndarray) -> np.ndarray:
    """Draw noise of unit RMS whose spectrum follows one row of `shape` in each control frame."""
    shape = shape * (
        CONTROL_HOP * np.sqrt(12, dtype=np.float32) / np.linalg.norm(shape, axis=1, keepdims=True)
    )
    spectra = (rng.random((*shape.shape, 2), np.float32) - 0.5).view(np.complex64)[..., 0] * shape
    window = np.sin(np.pi * np.arange(2 * CONTROL_HOP, dtype=np.float32) / (2 * CONTROL_HOP))
    grains = fft.irfft(spectra) * window
    return (grains[:, CONTROL_HOP:] + np.roll(grains[:, :CONTROL_HOP], -1, axis=0)).ravel()
