"""The sample rate, and the oscillators and noises that the singer and the instruments share."""

import numpy as np
from scipy import fft

SAMPLE_RATE = 24000
CONTROL_HOP = 120
CONTROL_RATE = SAMPLE_RATE // CONTROL_HOP
"""Pitch, loudness and articulation are planned at this rate."""
# Partials stop here, just below the Nyquist frequency.
HIGHEST_HZ = 11500.0
# The samples in one cycle of a wavetable. It must be a power of 2.
TABLE_SIZE = 1024


def draw(rng: np.random.Generator, weights: np.ndarray) -> int:
    """Draw an index, in proportion to its weight."""
    bounds = np.cumsum(weights)
    return int(np.searchsorted(bounds, rng.random() * bounds[-1], side="right"))


def from_db(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def rms(samples: np.ndarray) -> float:
    """Return the root mean square, raised a trace so that it can be divided by."""
    return float(np.sqrt(np.mean(np.square(samples)))) + 1e-9


def wander(rng: np.random.Generator, frames: int, rate_hz: float) -> np.ndarray:
    """Draw a control curve of about unit size that turns `rate_hz` times a second."""
    position = np.arange(frames) * (rate_hz / CONTROL_RATE) + rng.random()
    knots = rng.standard_normal(int(frames * rate_hz / CONTROL_RATE) + 3)
    index = position.astype(int)
    share = 0.5 - 0.5 * np.cos(np.pi * (position - index))
    return knots[index] + share * (knots[index + 1] - knots[index])


def to_samples(control: np.ndarray) -> np.ndarray:
    """Interpolate a control curve. Frame `i` falls on sample `i * CONTROL_HOP`."""
    values = control.astype(np.float32)
    slopes = np.diff(values, append=values[-1])
    ramp = np.arange(CONTROL_HOP, dtype=np.float32) / CONTROL_HOP
    return (values[:, None] + slopes[:, None] * ramp).ravel()


def cycle_position(frequency_hz: np.ndarray) -> np.ndarray:
    """Integrate a control curve of frequency into the cycles that have passed at each sample."""
    return np.cumsum(to_samples(frequency_hz / SAMPLE_RATE), dtype=np.float64)


def wavetables(harmonics: np.ndarray) -> np.ndarray:
    """Return one cycle for each row of complex amplitudes, which start with the fundamental's."""
    spectra = np.zeros((len(harmonics), TABLE_SIZE // 2 + 1), np.complex64)
    spectra[:, 1 : harmonics.shape[1] + 1] = harmonics * (TABLE_SIZE / 2)
    return fft.irfft(spectra)


def read_tables(tables: np.ndarray, cycles: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Play wavetables. A fractional `row`, always short of the last, fades from one table to the next."""
    position = cycles * TABLE_SIZE
    whole = position.astype(np.int64)
    along = (position - whole).astype(np.float32)
    lower = row.astype(np.int64)
    across = (row - lower).astype(np.float32)
    flat = np.concatenate([tables, tables[:, :1]], axis=1).ravel()
    index = (whole & (TABLE_SIZE - 1)) + lower * (TABLE_SIZE + 1)
    a, b, c, d = (flat[shift:].take(index) for shift in (0, 1, TABLE_SIZE + 1, TABLE_SIZE + 2))
    a += along * (b - a)
    c += along * (d - c)
    return a + across * (c - a)


def filtered_noise(rng: np.random.Generator, length: int, low_hz: float, high_hz: float) -> np.ndarray:
    """Draw noise of unit RMS, with gentle slopes below `low_hz` and above `high_hz`."""
    size = fft.next_fast_len(length, real=True)
    frequency_hz = fft.rfftfreq(size, 1 / SAMPLE_RATE).astype(np.float32) + 1
    gain = 1 / ((1 + np.square(low_hz / frequency_hz)) * (1 + np.square(frequency_hz / high_hz)))
    noise = fft.irfft(fft.rfft(rng.standard_normal(size, np.float32)) * gain, size)[:length]
    return noise / rms(noise)


def decay(length: int, time_constant_s: float) -> np.ndarray:
    # The floor keeps clear of subnormal numbers, which are very slow.
    exponent = np.arange(length, dtype=np.float32) / (time_constant_s * SAMPLE_RATE)
    return np.exp(-np.minimum(exponent, 20))


def add_at(track: np.ndarray, sound: np.ndarray, time_s: float) -> None:
    """Add a sound to a track at `time_s`, as far as the track reaches."""
    part = track[max(0, round(time_s * SAMPLE_RATE)) :][: len(sound)]
    part += sound[: len(part)]
