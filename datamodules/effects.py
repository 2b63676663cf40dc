"""Studio effects, each with random settings. None changes the length or moves a note."""

import io

import numpy as np
import soundfile
from scipy import signal

# The interval at which the compressor updates its gain.
_CONTROL_S = 0.003
_TINY = 1e-9


def echo(samples: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Add a delay effect with feedback."""
    delay, level = round(rng.uniform(0.09, 0.5) * sample_rate), rng.uniform(0.15, 0.55)
    feedback = level if rng.random() < 0.5 else rng.uniform(0, 0.5)
    # Tape and analogue delays dull the repeats.
    dullness = rng.uniform(0, 0.7) * (rng.random() < 0.4)
    repeat = signal.lfilter([level * (1 - dullness)], [1, -dullness], samples).astype(np.float32)
    echoed = samples.copy()
    for start in range(delay, len(samples), delay):
        echoed[start:] += repeat[:-start]
        repeat *= feedback
    return echoed


def chorus(samples: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Add a copy whose delay, and so its pitch, wavers."""
    places, rate_hz = np.arange(len(samples)), rng.uniform(0.3, 3)
    depth_s = min(rng.uniform(0.003, 0.012) / (2 * np.pi * rate_hz), 0.005)
    sweep = np.sin(2 * np.pi * (rate_hz * places / sample_rate + rng.random()))
    delayed = np.interp(places - (rng.uniform(0.006, 0.02) + depth_s * sweep) * sample_rate, places, samples)
    return (samples + rng.uniform(0.3, 0.9) * delayed).astype(np.float32)


def compressed(samples: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Compress the dynamics, with a threshold 6 to 24 dB below the peak."""
    step = round(_CONTROL_S * sample_rate)
    starts = np.arange(0, len(samples), step)
    level = np.log(np.maximum.reduceat(np.abs(samples), starts) + _TINY)
    release = np.arange(len(level)) * _CONTROL_S / rng.uniform(0.05, 0.4)
    held = np.maximum.accumulate(level + release) - release
    excess = np.maximum(held - held.max() + rng.uniform(0.7, 2.8), 0)
    attack = rng.uniform(0.2, 0.85)
    reduction = signal.lfilter([1 - attack], [1, -attack], excess * rng.uniform(0.4, 0.85))
    return (samples * np.interp(np.arange(len(samples)), starts, np.exp(-reduction))).astype(np.float32)


def clipped(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Clip the peaks softly."""
    drive = rng.uniform(1, 4) / (float(np.abs(samples).max()) + _TINY)
    return np.tanh(drive * samples) / drive


def encoded(samples: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Pass the samples through Vorbis at a low bit rate."""
    file, peak = io.BytesIO(), float(np.abs(samples).max()) + _TINY
    with soundfile.SoundFile(
        file, "w", sample_rate, 1, format="OGG", compression_level=rng.uniform(0.7, 1)
    ) as ogg:
        # libsndfile's Vorbis encoder takes stack in proportion to a write.
        for start in range(0, len(samples), 2**16):
            ogg.write(samples[start : start + 2**16] * (0.5 / peak))
    file.seek(0)
    return soundfile.read(file, len(samples), dtype="float32", fill_value=0)[0] * (2 * peak)
