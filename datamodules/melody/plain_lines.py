"""Plain synthesised lines. From songs alone, a network learns that so steady a tone is never the melody."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from datamodules.augmentation import Augmentation
from notewright.models.melody.settings import CLOCK
from notewright.types import Note, Notes, midi_to_hz

_RATE = CLOCK.sample_rate
_EFFECTS = Augmentation(noise=0.5, snr_db=(15, 60), equaliser=0.3, reverb=0.15, band_limit=0.1)
# The range of the lines, which is about that of singing.
_LOWEST_MIDI, _HIGHEST_MIDI = 38, 86
# Partials stop just below the Nyquist frequency.
_HIGHEST_PARTIAL_HZ = 3900


def plain_line(length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, Notes]:
    """Synthesise one unaccompanied line, and return its samples, its f0 at each sample, and its notes."""
    steps_midi, sounding = _steps(length, rng)
    pitch_midi = uniform_filter1d(steps_midi, int(rng.choice([0.002, 0.002, 0.06, 0.5]) * _RATE))
    vibrato = np.sin(2 * np.pi * rng.uniform(3, 7) * np.arange(length) / _RATE + rng.uniform(0, 2 * np.pi))
    f0_hz = midi_to_hz(pitch_midi + rng.choice([0, 0.2, 0.7]) * rng.random() * vibrato)
    phase = 2 * np.pi * np.cumsum(f0_hz) / _RATE
    slope, resonance, centres_hz = rng.uniform(0.5, 2), rng.choice([0, 2, 6]), rng.uniform(300, 3000, 3)
    samples = np.zeros(length)
    for number in range(1, 1 + min(rng.choice([1, 4, 8, 40]), int(_HIGHEST_PARTIAL_HZ / f0_hz.min()))):
        partial_hz = number * f0_hz
        formants = np.exp(-(((partial_hz[:, None] - centres_hz) / 200) ** 2)).sum(axis=1)
        level = (1 + resonance * formants) * (partial_hz < _HIGHEST_PARTIAL_HZ) / number**slope
        samples += level * np.sin(number * phase)
    samples *= 0.1 * uniform_filter1d(sounding.astype(float), int(rng.uniform(0.004, 0.04) * _RATE))
    edges = np.flatnonzero(np.diff(steps_midi * sounding, prepend=0, append=0))
    notes = Notes(Note(a / _RATE, b / _RATE, steps_midi[a]) for a, b in pairwise(edges) if sounding[a])
    return (
        _EFFECTS.apply(samples.astype(np.float32), _RATE, rng),
        (f0_hz * sounding).astype(np.float32),
        notes,
    )


def _steps(length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw notes and rests, and return each sample's pitch, and whether it sounds."""
    pitch_midi, sounding = np.zeros(length), np.zeros(length, bool)
    start, pitch, usual_s = 0, rng.uniform(45, 79), np.exp(rng.uniform(np.log(0.25), np.log(6)))
    while start < length:
        end = start + int(rng.uniform(0.5, 1.5) * usual_s * _RATE)
        pitch_midi[start:], sounding[start:end] = pitch, rng.random() < 0.85
        start = end + int(rng.choice([0, 0.1, 0.4]) * rng.random() * _RATE)
        pitch = np.clip(pitch + rng.integers(-5, 6), _LOWEST_MIDI, _HIGHEST_MIDI)
    return pitch_midi, sounding
