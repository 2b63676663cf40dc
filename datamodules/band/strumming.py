"""The noise of a pick on the strings, which rendered guitars lack and which can pass for drums."""

import numpy as np
from scipy import fft

# The range of a burst's level at its start, relative to the mix.
_LEVEL_DB = -20.0, -2.0
# The shares of players whose strokes also thump the guitar's body, and who add muted strokes.
_THUMP_SHARE, _MUTED_SHARE = 0.25, 0.3


def with_pick_noise(
    audio: np.ndarray, onsets_s: np.ndarray, sample_rate: int, rng: np.random.Generator
) -> np.ndarray:
    """Add a burst of noise at each onset, and sometimes a scrape over muted strings between two of them."""
    if rng.random() < _MUTED_SHARE:
        ordered_s = np.sort(onsets_s)
        between_s = ((ordered_s[1:] + ordered_s[:-1]) / 2)[np.diff(ordered_s) > 0.2]
        onsets_s = np.append(onsets_s, between_s[:, None] + np.arange(4) * rng.uniform(0.002, 0.012))
    decay = rng.uniform(0.003, 0.025) * sample_rate
    burst, envelope = np.exp(-np.arange(round(5 * decay)) / decay), np.zeros(len(audio), np.float32)
    for start in np.rint(onsets_s[onsets_s >= 0] * sample_rate).astype(int).tolist():
        target = envelope[start : start + len(burst)]
        np.maximum(target, rng.uniform(0.3, 1) * burst[: len(target)], out=target)
    octaves = np.log2(np.maximum(fft.rfftfreq(len(audio), 1 / sample_rate), 20), dtype=np.float32)
    colour = np.exp(-(((octaves - np.log2(rng.uniform(800, 6000))) / rng.uniform(0.7, 2)) ** 2))
    if rng.random() < _THUMP_SHARE:  # The guitar's body.
        colour += rng.uniform(1, 8) * np.exp(-(((octaves - np.log2(rng.uniform(90, 220))) / 0.6) ** 2))
    white = rng.standard_normal(2 * len(octaves), np.float32).view(np.complex64)
    noise = fft.irfft(white * colour.astype(np.float32), len(audio))
    return audio + noise * envelope * np.float32(
        10 ** (rng.uniform(*_LEVEL_DB) / 20) * audio.std() / noise.std()
    )
