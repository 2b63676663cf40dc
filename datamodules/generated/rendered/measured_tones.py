"""Single notes of an instrument, measured so that labels follow the sound and not the key."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from notewright.types import midi_to_hz

TONE_RATE = 44_100
"""Twice the corpus's rate, so that linear interpolation and transposing upwards leave no audible aliases."""

PROBE_S = 0.6
"""A tone is judged by this much of its beginning."""

# A tone's envelope is measured in blocks of this many samples.
_BLOCK = 128
_BLOCK_S = _BLOCK / TONE_RATE
# A sound whose RMS never reaches this is no tone.
_SILENT = 1e-5
# A tone ends where it has fallen this far below its peak.
_DIED_AWAY = 10 ** (-38 / 20)
# Its pitch is judged by this many harmonics,
_HARMONICS = 10
# and power counts as a harmonic's if it lies within this of it.
_HARMONIC_WIDTH_SEMITONES = 0.7


@dataclass(frozen=True, eq=False)
class MeasuredTone:
    """The sound of one note, with its measured pitch and the times of its attack and end."""

    samples: np.ndarray
    """Scaled so that the loudest part of the beginning has an RMS of 1."""
    pitch_midi: float
    start_s: float
    """Where it becomes audible."""
    risen_s: float
    """Where it reaches half its level."""
    end_s: float
    """Where it has died away, or the samples end."""

    @classmethod
    def measure(cls, samples: np.ndarray, key: int) -> MeasuredTone | None:
        """Measure a sound, or return None unless it has one clear pitch near `key`."""
        blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        power = np.einsum("ij,ij->i", blocks, blocks) / _BLOCK
        if len(power) < 32 or power.max() < _SILENT**2:
            return None
        # Averaging over a period keeps the waveform of a low note out of its envelope.
        span = max(2, round(1 / float(midi_to_hz(key)) / _BLOCK_S))
        level = np.sqrt(np.convolve(power, np.full(span, 1 / span))[: len(power)])
        first = int(np.argmax(level > 0.1 * level.max()))
        peak = level[: first + round(PROBE_S / _BLOCK_S)].max()
        risen = int(np.argmax(level >= 0.5 * peak))
        start = int(np.argmax(power >= (0.08 * peak) ** 2))
        end = int(np.flatnonzero(level >= _DIED_AWAY * peak)[-1])
        body = samples[risen * _BLOCK : min(end * _BLOCK, risen * _BLOCK + round(PROBE_S * TONE_RATE))]
        pitch = _pitch(body, key) if len(body) > 0.08 * TONE_RATE else None
        if pitch is None:
            return None
        scaled = (samples / peak).astype(np.float32)
        return cls(scaled, pitch, start * _BLOCK_S, max(start, risen - span) * _BLOCK_S, end * _BLOCK_S)


def sounding_octave(probes: Sequence[tuple[np.ndarray, int]]) -> int:
    """Return 0, 12 or -12: how far sounds lie above their keys. The probes, (samples, key), vote on it."""

    def votes(shift: int) -> int:
        return sum(MeasuredTone.measure(samples, key + shift) is not None for samples, key in probes)

    return 0 if votes(0) > len(probes) / 2 else max((0, 12, -12), key=votes)


def _pitch(samples: np.ndarray, key: int) -> float | None:
    """Return the MIDI pitch of a sound, or None unless its power lies on the harmonics of `key`."""
    size = 32_768
    ramp = np.arange(len(samples), dtype=np.float32) / len(samples)
    window = np.minimum(ramp * 3, 1) ** 2 * np.minimum((1 - ramp) * 3, 1)
    power = np.abs(fft.rfft(samples * window, size)) ** 2
    multiple = np.arange(len(power)) * (TONE_RATE / size / float(midi_to_hz(key)))
    # Rumble and key thumps lie far below the note; high partials stretch too much to be judged.
    judged = slice(*np.searchsorted(multiple, [0.23, _HARMONICS + 0.5]))
    # Only a bass note may have nearly all its power above them.
    if power[judged].sum() <= (0.15 if key >= 48 else 0.01) * power.sum():
        return None
    power, multiple = power[judged], multiple[judged]
    harmonic = np.maximum(np.rint(multiple), 1).astype(int)
    error = 12 * np.log2(multiple / harmonic)
    on_harmonics = power * (np.abs(error) < _HARMONIC_WIDTH_SEMITONES)
    shares = np.bincount(harmonic, on_harmonics, _HARMONICS + 1) / power.sum()
    below = power[(multiple > 0.45) & (multiple < 0.8)].sum() / power.sum()
    # A sound an octave or a twelfth up fills only every second or third harmonic.
    unexplained = min(shares.sum() - shares[::step].sum() for step in (2, 3))
    if shares.sum() < 0.8 or below > 0.04 or unexplained < 0.04:
        return None
    weights = on_harmonics * (harmonic <= 6)
    return key + float(np.average(error, weights=weights)) if weights.sum() > 0.1 * power.sum() else None
