"""Computes a spectrogram on an axis of pitch, for notes to be drawn over."""

from collections.abc import Iterator

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Windows
from notewright.types import Labels, Transcription, hz_to_midi, midi_to_hz

# This rate reaches just past the top of the axis. A window of 93 ms parts semitones down to about G3.
_SAMPLE_RATE, _DFT_SIZE = 11025, 1024
# In samples: no column is narrower than 10 ms.
_SHORTEST_HOP = 110
# Enough rows to show vibrato, and a note that is out of tune.
_ROWS_PER_SEMITONE = 4
# The axis never goes beyond these MIDI numbers.
_PITCH_LIMITS = (18, 111)


def pitch_range(*sources: Transcription | Labels) -> tuple[int, int]:
    """Return MIDI numbers between which all notes and f0 fit, with an octave above for overtones."""
    found = [each.notes.pitch_midi for each in sources if each.notes is not None]
    tracks = [each.f0.frequency_hz for each in sources if each.f0 is not None]
    pitches = np.concatenate([*found, *(hz_to_midi(hz[hz > 0]) for hz in tracks)])
    lowest, highest = (pitches.min() - 5, pitches.max() + 13) if len(pitches) else (36, 96)
    bottom, top = _PITCH_LIMITS
    return int(np.clip(lowest, bottom, top - 24)), int(np.clip(highest, bottom + 24, top))


def spectrogram(
    audio: Audio, span_s: tuple[float, float], pitches: tuple[int, int], most_columns: int
) -> tuple[np.ndarray, float]:
    """Return decibels relative to the peak as (rows, columns), and a column's length in seconds."""
    first, last = (round(time_s * _SAMPLE_RATE) for time_s in span_s)
    hop = max(_SHORTEST_HOP, (last - first) // most_columns)
    window = -(-hop // _DFT_SIZE) * _DFT_SIZE
    columns = Windows(
        _between(audio, first, last), Chunking(window, hop, (window - hop) // 2, trim=0, keep=1)
    )

    padded_size, taper = 4 * _DFT_SIZE, np.hanning(_DFT_SIZE)
    lowest, highest = pitches
    edges = np.linspace(lowest, highest, (highest - lowest) * _ROWS_PER_SEMITONE + 1)
    edge_bins = np.rint(midi_to_hz(edges) * padded_size / _SAMPLE_RATE).astype(np.int64)
    powers = []
    for column in columns:
        spectra = np.fft.rfft(column.reshape(-1, _DFT_SIZE) * taper, padded_size)
        by_bin = (np.abs(spectra) ** 2).mean(axis=0).astype(np.float32)
        powers.append(np.maximum.reduceat(by_bin, edge_bins)[:-1])
    power = np.array(powers).T
    return 10 * np.log10(power / max(power.max(), 1e-20) + 1e-12), hop / _SAMPLE_RATE


def _between(audio: Audio, first: int, last: int) -> Iterator[np.ndarray]:
    position = 0
    for block in audio.blocks(_SAMPLE_RATE):
        yield block[max(first - position, 0) : last - position]
        position += len(block)
        if position >= last:
            return
