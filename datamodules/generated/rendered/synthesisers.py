"""Sub-basses, leads, pads, FM keyboards and plucked strings, each patch drawn from a seed."""

from dataclasses import dataclass

import numpy as np

from datamodules.generated.composition import pick
from datamodules.generated.rendered.families import Instrument
from datamodules.generated.rendered.measured_tones import TONE_RATE, MeasuredTone
from notewright.types import midi_to_hz

# Each family's lowest and highest MIDI pitch.
_RANGES = {"bass": (24, 55), "synth": (36, 96), "keys": (33, 96), "guitar": (40, 84)}
_PATCHES_PER_FAMILY = 200
# The samples in one cycle of a wavetable.
_TABLE = 4096
# A plucked string is computed in blocks of this many samples.
_BLOCK = 256
# A tone is this much longer than its note, to leave sound for the release and for bends.
_MARGIN_S = 0.6
# Partials stop here, below the Nyquist frequency of the models' audio.
_HIGHEST_HZ = 10_000
# A tone ends after this many time constants of its decay: 38 dB, as for a measured tone.
_DIED_AWAY_TIME_CONSTANTS = 4.4


@dataclass(frozen=True)
class Patch(Instrument):
    """A synthesiser's sound, whose settings are all drawn from `seed`."""

    seed: int

    def tone(self, key: int, velocity: int, duration_s: float) -> MeasuredTone:
        rng = np.random.default_rng(self.seed)
        time_s = np.arange(int((duration_s + _MARGIN_S) * TONE_RATE)) / TONE_RATE
        decays = self.family in ("keys", "guitar") or (self.family == "bass" and rng.random() < 0.6)
        decay_s = rng.uniform(0.25, 1.5) if decays else np.inf
        envelope, hz = np.exp(-time_s / decay_s).astype(np.float32), float(midi_to_hz(key))
        if self.family == "keys":
            samples = envelope * _frequency_modulated(hz, time_s, velocity, rng)
        elif self.family == "guitar":
            samples = np.sqrt(envelope) * _plucked(key, len(time_s), velocity, rng)
        elif rng.random() < (0.6 if self.family == "bass" else 0.12):
            samples = _sine(hz, time_s, envelope, self.family == "bass", rng)
        else:
            samples = envelope * _filtered(hz, time_s, velocity, rng)
        samples = (samples / samples[: TONE_RATE // 10].std()).astype(np.float32)
        return MeasuredTone(samples, key, 0.0, 0.0, min(time_s[-1], _DIED_AWAY_TIME_CONSTANTS * decay_s))


def patches(first_seed: int) -> list[Instrument]:
    seeds = iter(range(first_seed, first_seed + len(_RANGES) * _PATCHES_PER_FAMILY))
    return [
        Patch(f"patches-{first_seed}", family, pitch_range, 1.0, None, next(seeds))
        for family, pitch_range in _RANGES.items()
        for _ in range(_PATCHES_PER_FAMILY)
    ]


def _sine(
    hz: float, time_s: np.ndarray, envelope: np.ndarray, may_thump: bool, rng: np.random.Generator
) -> np.ndarray:
    """Synthesise a pure sine, or an 808-style bass that falls onto its pitch and is saturated."""
    drop, drop_s = pick(rng, (0.0, 0.3, 1.0, 2.0)) * may_thump, rng.uniform(0.005, 0.025)
    cycles = hz * (time_s + drop * drop_s * (1 - np.exp(-time_s / drop_s)))
    return np.tanh(pick(rng, (0.01, 0.01, 1.0, 3.0)) * envelope * np.sin(_phase(cycles)))


def _frequency_modulated(
    hz: float, time_s: np.ndarray, velocity: int, rng: np.random.Generator
) -> np.ndarray:
    """Synthesise an FM electric piano, whose brightness decays."""
    depth = rng.uniform(0.3, 2.2) * velocity / 100 * min(1, 600 / hz) * np.exp(-time_s / rng.uniform(0.1, 1))
    return np.sin(_phase(hz * time_s) + depth * np.sin(_phase(pick(rng, (1, 1, 2, 3, 4)) * hz * time_s)))


def _plucked(key: int, length: int, velocity: int, rng: np.random.Generator) -> np.ndarray:
    """Synthesise a stiff string whose two planes of motion beat, on a body that colours it and knocks."""
    hz, string = float(midi_to_hz(key)), np.random.default_rng([int(rng.integers(2**32)), key])
    numbers = np.arange(1, int(_HIGHEST_HZ / hz))
    partials_hz = hz * numbers * np.sqrt(1 + rng.uniform(0, 1e-4) * (numbers**2 - 1))
    body_db = np.interp(np.log2(partials_hz), np.linspace(6, 14, 40), rng.normal(0, rng.uniform(0, 6), 40))
    place, slope = rng.uniform(0.08, 0.25) * string.uniform(0.8, 1.3), rng.uniform(0.7, 1.9) - velocity / 400
    levels = np.sin(np.pi * place * numbers) / numbers**slope * 10 ** (body_db / 20)
    damping = partials_hz / rng.uniform(150, 900) * string.uniform(0.6, 1.4, len(numbers))
    # An electric guitar has one plane in its pickup, no knock, and partials in phase.
    wood = pick(rng, (0.0, 0.5, 1.0, 1.0))
    levels = levels * np.exp(1j * wood * string.uniform(-np.pi, np.pi, len(numbers)))
    knock = wood * np.linalg.norm(levels) * rng.uniform(0, 0.4, 6)
    amplitudes = np.concatenate([levels, wood * string.uniform(0, 0.6) * levels, knock])
    frequency_hz = [partials_hz, partials_hz * string.normal(1, 0.001), 80 * 8 ** rng.random(6)]
    rates = np.concatenate([damping, 2 * damping, rng.uniform(20, 70, 6)])
    exponents = (2j * np.pi * np.concatenate(frequency_hz) - rates) / TONE_RATE
    # As blocks times places in a block, the sum of all the partials is one product of matrices.
    blocks = amplitudes * np.exp(np.arange(0, length, _BLOCK)[:, None] * exponents)
    return (blocks @ np.exp(exponents[:, None] * np.arange(_BLOCK))).imag.ravel()[:length]


def _filtered(hz: float, time_s: np.ndarray, velocity: int, rng: np.random.Generator) -> np.ndarray:
    """Synthesise saws or pulses, alone or detuned, through a low-pass that opens or closes."""
    numbers = np.arange(1, max(2, int(_HIGHEST_HZ / hz)))
    width = pick(rng, (None, None, 0.5, rng.uniform(0.1, 0.4)))
    spectrum = (1 if width is None else np.sin(np.pi * width * numbers)) / numbers
    cutoffs_hz = np.maximum(200 * 30 ** rng.random(2) * velocity / 100, 1.5 * hz)
    first, last = (
        np.fft.irfft([0, *(1j * spectrum / np.sqrt(1 + (numbers * hz / cutoff) ** 4))], _TABLE)
        for cutoff in cutoffs_hz
    )
    blend, spread = np.exp(-time_s / rng.uniform(0.05, 0.6)), rng.uniform(0.03, 0.18)
    samples = np.zeros(len(time_s))
    for detuning in pick(rng, ((0,), (0,), (-0.5, 0.5), (-1, 0, 0.9))):
        cycles = hz * 2 ** (detuning * spread / 12) * time_s + 0.2 * rng.random()
        places = (cycles * _TABLE).astype(np.int64) % _TABLE
        samples += rng.uniform(0.4, 1) * (last[places] + blend * (first - last)[places])
    return samples


def _phase(cycles: np.ndarray) -> np.ndarray:
    return (2 * np.pi * (cycles % 1)).astype(np.float32)
