"""A drum kit playing a pop beat."""

import numpy as np

from datamodules.augmentation import log_uniform
from datamodules.generated.synthetic import signals
from datamodules.generated.synthetic.signals import SAMPLE_RATE, decay, filtered_noise
from datamodules.generated.synthetic.tunes import BAR
from notewright.types import Meter

# The length of a drum's sound, in samples.
_HIT = SAMPLE_RATE * 2 // 5
# How likely each sixteenth of the bar is to be in the song's pattern.
_KICKS = np.array([1, 0, 0.1, 0.2, 0.25, 0, 0.35, 0.1, 0.85, 0, 0.4, 0.15, 0.25, 0, 0.15, 0.05])
_SNARES = np.array([0, 0, 0, 0.03, 0.9, 0, 0, 0.12, 0.05, 0.1, 0, 0, 0.95, 0, 0.05, 0.12])


def play_pop_beat(rng: np.random.Generator, meter: Meter, bars: int, length: int) -> np.ndarray:
    """Synthesise `length` samples of a random kit playing a random pattern, at unit RMS."""
    kick = _skin(rng, rng.uniform(42, 70), rng.uniform(0.04, 0.09))
    snare = 0.4 * _skin(rng, rng.uniform(160, 260), 0.04) + 0.35 * _rattle(rng, 500, rng.uniform(0.03, 0.08))
    hat = log_uniform(rng, 0.06, 0.25) * _rattle(rng, 6000, log_uniform(rng, 0.012, 0.07))
    toms = [0.6 * _skin(rng, pitch_hz * rng.uniform(0.9, 1.1), 0.08) for pitch_hz in (190, 150, 120, 90)]
    patterns = (
        (kick, np.flatnonzero(rng.random(BAR) < _KICKS)),
        (snare, np.flatnonzero(rng.random(BAR) < _SNARES)),
        (hat, np.arange(0, BAR, rng.choice([1, 2, 2, 4]))),
    )
    track = np.zeros(length, np.float32)
    for bar in range(bars):
        hits = [(sound, step) for sound, steps in patterns for step in steps]
        if bar % 4 == 3 and rng.random() < 0.5:
            hits += [(tom, step) for step, tom in enumerate(toms, BAR - len(toms))]
        for sound, step in hits:
            time_s = meter.first_downbeat_s + (bar * BAR + step) * meter.sixteenth_s + rng.normal(0, 0.003)
            signals.add_at(track, sound * rng.uniform(0.7, 1) * (0.6 if step % 2 else 1.0), time_s)
    return track / signals.rms(track)


def _skin(rng: np.random.Generator, pitch_hz: float, ring_s: float) -> np.ndarray:
    """Synthesise a drum head: a sine that falls onto its pitch, and a click."""
    frequency_hz = pitch_hz * (1 + rng.uniform(0.4, 1.5) * decay(_HIT, 0.02))
    tone = np.sin(np.cumsum(frequency_hz) * (2 * np.pi / SAMPLE_RATE))
    return tone * decay(_HIT, ring_s) + 0.15 * _rattle(rng, 300, 0.005)


def _rattle(rng: np.random.Generator, low_hz: float, ring_s: float) -> np.ndarray:
    """Synthesise a snare's wires or a hi-hat, as decaying noise."""
    return filtered_noise(rng, _HIT, low_hz * rng.uniform(0.7, 1.4), 8000) * decay(_HIT, ring_s)
