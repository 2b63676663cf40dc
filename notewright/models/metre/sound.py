"""The few features of a recording that tell its bars: onsets and level in some bands, and chroma."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.audio import Audio
from notewright.chunking import Chunking, Windows
from notewright.models.beats.settings import CLOCK
from notewright.types import midi_to_hz

BANDS = 6
RISE, LEVEL, CHROMA = slice(0, BANDS), slice(BANDS, 2 * BANDS), slice(2 * BANDS, 2 * BANDS + 24)
"""The columns of `Sound.frames`. The chroma of the bass comes first."""
_CHUNKING = Chunking(window=1040 * CLOCK.hop, hop=1000 * CLOCK.hop, lead=20 * CLOCK.hop, trim=20, keep=1000)
# The edges of the bands: a bass drum, a bass, the body of a snare or a voice, two of overtones, and cymbals.
_EDGES_HZ = 20, 110, 300, 800, 2000, 4500, 7800
# The rise of a band is the mean rise of this many narrower ones, so that a change of pitch counts too.
_SUBBANDS = 6
# The samples in a spectrum for onsets and in one for chroma, which is taken only every few frames.
_SHORT, _LONG, _CHROMA_FRAMES = 512, 4096, 4
_PITCHES_MIDI = np.arange(28, 88)


@dataclass(frozen=True, eq=False)
class Sound:
    """Frames of features. Their times rise, but need not be even, so that they can be warped with notes."""

    time_s: np.ndarray
    frames: np.ndarray

    @classmethod
    def of_frames(cls, frames: np.ndarray) -> "Sound":
        return cls(CLOCK.time_s(np.arange(len(frames))), frames)

    def between(self, start_s: float, end_s: float) -> "Sound":
        kept = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        return Sound(self.time_s[kept], self.frames[kept])

    def means(self, columns: slice, edges_s: np.ndarray) -> np.ndarray:
        """Average some columns between each edge and the next. They are 0 outside the recording."""
        values = self.frames[:, columns].astype(np.float32)
        totals = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
        at = np.interp(edges_s, self.time_s, np.arange(len(values)) + 0.5, 0, len(values))
        whole = np.minimum(at.astype(np.int64), len(values) - 1)
        sums = totals[whole] + (at - whole).astype(np.float32)[:, None] * values[whole]
        return np.diff(sums, axis=0) / np.maximum(np.diff(at), 0.3).astype(np.float32)[:, None]


class SoundTap:
    """Stands in for a recording while the beat tracker reads it, and takes the features as the samples pass.

    Decoding a compressed file once more would cost far more than the features do.
    """

    def __init__(self, audio: Audio) -> None:
        self._audio = audio
        self.frames = np.zeros((0, CHROMA.stop), np.float16)
        """The features of each frame of the tracker's clock, once all blocks have been read."""

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        windows, pieces = Windows(self._audio.blocks(sample_rate), _CHUNKING), []
        for number, window in enumerate(windows):
            pieces.append(_features(window)[_CHUNKING.trim :][: _CHUNKING.keep])
            left = max(windows.steps_read - number * _CHUNKING.hop, 0)
            yield window[_CHUNKING.lead :][: min(left, _CHUNKING.hop)]
        self.frames = np.concatenate(pieces)[: windows.frames]


def sound_frames(audio: Audio) -> np.ndarray:
    """Return the features of each frame of the beat tracker's clock. None depends on the level."""
    tap = SoundTap(audio)
    for _ in tap.blocks(CLOCK.sample_rate):
        pass
    return tap.frames


def _features(samples: np.ndarray) -> np.ndarray:
    bands, semitones, above_neighbours = _filters()
    level = _compressed(_spectra(samples, _SHORT, CLOCK.hop) @ bands, 20)
    rise = np.maximum(np.diff(level, axis=0, prepend=level[:1]), 0)
    pitches = _compressed(
        _spectra(samples, _LONG, _CHROMA_FRAMES * CLOCK.hop)[:, : len(semitones)] @ semitones, 3
    )
    # Drums raise all semitones alike, and so drop out.
    octaves = np.maximum(pitches @ above_neighbours, 0).reshape(len(pitches), -1, 12)
    chroma = np.column_stack([np.square(octaves[:, :2]).sum(axis=1), octaves[:, 2:].sum(axis=1)])
    nearest = np.minimum((np.arange(len(level)) + _CHROMA_FRAMES // 2) // _CHROMA_FRAMES, len(chroma) - 1)
    by_band = [each.reshape(-1, BANDS, _SUBBANDS).mean(axis=2) for each in (rise, level)]
    return np.column_stack([*by_band, chroma[nearest]]).astype(np.float16)


def _spectra(samples: np.ndarray, size: int, hop: int) -> np.ndarray:
    from scipy import fft  # Several times faster than NumPy's, but too slow to import for every command.

    frames = sliding_window_view(np.pad(samples.astype(np.float32), size // 2), size)[:-1:hop]
    return abs(fft.rfft(frames * np.hanning(size).astype(np.float32)))


def _compressed(magnitudes: np.ndarray, gain: float) -> np.ndarray:
    """Take the logarithm of magnitudes relative to their usual level, which silence does not lower."""
    level = magnitudes.mean(axis=1)
    return np.log1p(magnitudes * (gain / (level @ level / (level.sum() + 1e-9) + 1e-5)))


@cache
def _filters() -> tuple[np.ndarray, ...]:
    steps = np.arange(-0.5, BANDS * _SUBBANDS + 1) / _SUBBANDS
    edges_hz = np.exp(np.interp(steps, np.arange(BANDS + 1), np.log(_EDGES_HZ)))
    semitones_hz = midi_to_hz(np.arange(_PITCHES_MIDI[0] - 1, _PITCHES_MIDI[-1] + 2))
    near = abs(_PITCHES_MIDI[:, None] - _PITCHES_MIDI) <= 4
    tables = (
        _triangles(edges_hz, _SHORT),
        _triangles(semitones_hz, _LONG)[: _LONG // 8],
        np.eye(len(near)) - near / near.sum(axis=0),
    )
    return tuple(table.astype(np.float32) for table in tables)


def _triangles(edges_hz: np.ndarray, size: int) -> np.ndarray:
    """Return triangular filters (bins, bands), none narrower than a bin."""
    bins_hz = np.fft.rfftfreq(size, 1 / CLOCK.sample_rate)[:, None]
    widths_hz = np.maximum((edges_hz[2:] - edges_hz[:-2]) / 2, bins_hz[1])
    weights = np.maximum(1 - abs(bins_hz - edges_hz[1:-1]) / widths_hz, 0)
    return weights / np.sqrt(weights.sum(axis=0))
