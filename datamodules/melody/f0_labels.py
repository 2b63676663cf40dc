"""Sampling f0 labels at any times, and making f0 pseudo-labels for solo singing that has only note labels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from notewright.models.melody.settings import CLOCK
from notewright.types import Notes, PitchTrack, hz_to_midi

# YIN's window and its range of periods, in samples at 8 kHz: 30 ms, and 65 to 1,143 Hz.
_WINDOW, _SHORTEST_LAG, _LONGEST_LAG = 240, 7, 124
# Frames are centred for this period, which is that of a voice at 222 Hz.
_USUAL_LAG = 36
# Frames are analysed this many at a time, which bounds the memory.
_FRAMES_PER_BLOCK = 1000
# A frame is voiced below the first aperiodicity and unvoiced above the second. Between them it has no label.
_PERIODIC, _APERIODIC = 0.2, 0.5
# Likewise for its power against the loud frames': voiced above -25 dB, and unvoiced below -35 dB.
_QUIET, _SILENT = 10**-2.5, 10**-3.5
# A voiced frame must also lie this near to a labelled note, in time and in pitch.
_NOTE_MARGIN_S = 0.1
_FURTHEST_FROM_NOTE_SEMITONES = 4.0


def f0_at(track: PitchTrack, time_s: np.ndarray) -> np.ndarray:
    """Return the f0 at each time: interpolated in log frequency between voiced frames, else the nearest."""
    if not len(track.time_s):
        return np.zeros(len(time_s), np.float32)
    # Searched, not interpolated over the whole track, so that a crop's cost does not grow with the recording.
    after = np.searchsorted(track.time_s, time_s).clip(max=len(track.time_s) - 1)
    before = (after - 1).clip(min=0)
    spacing_s = np.maximum(track.time_s[after] - track.time_s[before], 1e-9)
    share = ((time_s - track.time_s[before]) / spacing_s).clip(0, 1)
    early_hz, late_hz = track.frequency_hz[before].clip(min=0), track.frequency_hz[after].clip(min=0)
    nearest_hz = np.where(share.round(6) < 0.5, early_hz, late_hz)
    f0_hz = np.where((early_hz > 0) & (late_hz > 0), early_hz ** (1 - share) * late_hz**share, nearest_hz)
    outside = np.abs(time_s - time_s.clip(track.time_s[0], track.time_s[-1])) > CLOCK.frame_s + 1e-6
    return np.where(outside, 0, f0_hz).astype(np.float32)


def solo_f0(samples: np.ndarray, notes: Notes) -> np.ndarray:
    """Track the f0 of each melody frame by YIN (de Cheveigné and Kawahara, 2002). NaN where in doubt."""
    size = _WINDOW + _LONGEST_LAG + 1
    padded = np.pad(samples, ((_WINDOW + _USUAL_LAG) // 2, size))
    frames = sliding_window_view(padded, size)[:: CLOCK.hop][: len(samples) // CLOCK.hop + 1]
    blocks = [
        _yin(frames[first : first + _FRAMES_PER_BLOCK]) for first in range(0, len(frames), _FRAMES_PER_BLOCK)
    ]
    f0_hz, aperiodicity, power = np.concatenate(blocks, axis=1)
    loudness = power / max(np.percentile(power, 90), 1e-12)
    periodic = (aperiodicity < _PERIODIC) & (loudness > _QUIET)
    sung = periodic & _near_notes(hz_to_midi(f0_hz), periodic, notes)
    unvoiced = (aperiodicity > _APERIODIC) | (loudness < _SILENT)
    return np.where(sung, f0_hz, np.where(unvoiced, 0, np.nan))


def _yin(frames: np.ndarray) -> np.ndarray:
    """Return each frame's f0, aperiodicity and power."""
    size, lags = fft.next_fast_len(frames.shape[1], real=True), np.arange(_LONGEST_LAG + 2)
    products = fft.irfft(fft.rfft(frames, size) * fft.rfft(frames[:, :_WINDOW], size).conj(), size)
    running = np.pad(np.square(frames).cumsum(axis=1), ((0, 0), (1, 0)))
    energy = running[:, _WINDOW:] - running[:, : len(lags)]
    difference = (energy[:, :1] + energy - 2 * products[:, : len(lags)]).clip(min=0)
    normalised = (difference * lags / np.maximum(difference.cumsum(axis=1), 1e-12))[:, _SHORTEST_LAG:]
    candidates = normalised[:, :-1]
    dips = (candidates <= candidates.min(axis=1, keepdims=True) + 0.1) & (candidates <= normalised[:, 1:])
    first, rows = dips.argmax(axis=1), np.arange(len(frames))
    left, middle, right = (difference[rows, _SHORTEST_LAG + first + step] for step in (-1, 0, 1))
    shift = (0.5 * (left - right) / np.maximum(left - 2 * middle + right, 1e-12)).clip(-1, 1)
    return np.stack(
        [CLOCK.sample_rate / (_SHORTEST_LAG + first + shift), candidates[rows, first], energy[:, 0]]
    )


def _near_notes(pitch_midi: np.ndarray, periodic: np.ndarray, notes: Notes) -> np.ndarray:
    """Mark the frames near a note in time and pitch, allowing for a singer in another key or octave."""
    starts, ends = (
        CLOCK.nearest_frame(time_s).clip(min=0)
        for time_s in (notes.onset_s - _NOTE_MARGIN_S, notes.offset_s + _NOTE_MARGIN_S)
    )
    spans = [
        (slice(start, end), pitch) for start, end, pitch in zip(starts, ends, notes.pitch_midi, strict=True)
    ]
    errors = np.concatenate(
        [np.zeros(1), *((pitch_midi[span] - pitch)[periodic[span]] for span, pitch in spans)]
    )
    near, transposition = np.zeros(len(pitch_midi), bool), np.median(errors)
    for span, pitch in spans:
        near[span] |= np.abs(pitch_midi[span] - pitch - transposition) < _FURTHEST_FROM_NOTE_SEMITONES
    return near
