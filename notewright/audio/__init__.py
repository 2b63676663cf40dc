"""The one audio reader: files and arrays in, blocks of float32 at any sample rate out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from notewright.audio.mixing import channel_mean, in_phase, without_offset
from notewright.audio.sources import ArraySource, Source, open_file
from notewright.errors import NotewrightError

# Lossless first: where a corpus has one recording in several formats, the earliest here is used.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".aifc", ".w64", ".rf64", ".caf", ".au", ".wv", ".ape"),
    *(".wave", ".bwf", ".snd", ".sph", ".nist", ".voc", ".ircam", ".sox", ".tta", ".tak", ".shn"),
    *(".dsf", ".dff", ".thd", ".mlp"),
    *(".ogg", ".oga", ".opus", ".mp3", ".m4a", ".m4b", ".aac", ".wma", ".mka", ".ac3", ".amr"),
    *(".m4r", ".weba", ".mp2", ".mpa", ".mpga", ".mpc", ".spx", ".adts", ".latm", ".eac3", ".ec3", ".dts"),
    *(".awb", ".3ga", ".qta", ".qcp", ".dss", ".oma", ".aa3", ".ra", ".f4a"),
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".3gp", ".ogv", ".wmv", ".flv", ".mpg", ".mts"),
    *(".ts", ".m2ts", ".m2t", ".mpeg", ".vob", ".3g2", ".3gpp", ".qt", ".f4v", ".asf", ".mxf", ".dv"),
    *(".rm", ".rmvb", ".wtv", ".nut", ".ogx"),
)
MAX_DURATION_S = 12 * 3600
MAX_CHANNELS = 64
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1_000, 768_000

# Polarity and DC offset are judged once a segment, so its length is fixed and not the caller's to choose.
_SEGMENT_S = 10
_MOST_SEGMENT_VALUES = 2**22
_LARGEST_SAMPLE = 1e12


class Audio:
    """Sound from a file or an array, given out as mono float32 at any sample rate.

    The level is left as it is: models do not depend on it.
    """

    def __init__(self, source: Source, name: str, channel: int | None = None) -> None:
        self._source, self.name, self._channel = source, name, channel
        if not 1 <= source.channels <= MAX_CHANNELS:
            raise NotewrightError(f"{name}: has {source.channels} channels; the limit is {MAX_CHANNELS}")
        if not MIN_SAMPLE_RATE <= source.sample_rate <= MAX_SAMPLE_RATE:
            raise NotewrightError(
                f"{name}: a sample rate of {source.sample_rate} Hz is outside the limits of "
                f"{MIN_SAMPLE_RATE:,} to {MAX_SAMPLE_RATE:,} Hz"
            )
        if channel is not None and not 0 <= channel < source.channels:
            raise NotewrightError(f"{name}: has {source.channels} channel(s), so no channel {channel + 1}")
        self._check_length(source.frames or 0)

    @classmethod
    def from_file(cls, path: Path | str, channel: int | None = None) -> Audio:
        """Reads only the header. `channel`, counted from 0, picks one channel in place of the mix-down."""
        return cls(open_file(Path(path)), str(path), channel)

    @classmethod
    def from_array(cls, samples: Any, sample_rate: float) -> Audio:
        """An array or tensor of floats or PCM integers. Of two axes, the shorter is the channels."""
        return cls(ArraySource.of(samples, sample_rate), ArraySource.NAME)

    @property
    def duration_s(self) -> float | None:
        """None if the file's header does not tell."""
        frames = self._source.frames
        return None if frames is None else frames / self._source.sample_rate

    @property
    def channels(self) -> int:
        return self._source.channels if self._channel is None else 1

    def measured_duration_s(self) -> float:
        """The duration, by decoding the whole file if its header does not tell."""
        return self.duration_s or sum(map(len, self._segments())) / self._source.sample_rate

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        """Consecutive pieces of any size. Each call starts again from the beginning."""
        mono = without_offset(map(channel_mean, in_phase(self._segments())), self._source.sample_rate)
        return self._resampled(mono, sample_rate, ())

    def channel_blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        """As `blocks`, but shaped (samples, channels) and with any DC offset left in."""
        return self._resampled(in_phase(self._segments()), sample_rate, (self.channels,))

    def samples(self, sample_rate: int) -> np.ndarray:
        joined = bytearray()  # It grows in place, where joining a list would double the peak memory.
        for block in self.blocks(sample_rate):
            joined.extend(np.ascontiguousarray(block).data)
        return np.frombuffer(joined, np.float32)

    def _segments(self) -> Iterator[np.ndarray]:
        source, done = self._source, 0
        size = min(round(_SEGMENT_S * source.sample_rate), _MOST_SEGMENT_VALUES // source.channels)
        for segment in source.read(size):
            self._check_length(done + len(segment))
            if not (segment.min() > -_LARGEST_SAMPLE and segment.max() < _LARGEST_SAMPLE):
                first = done + np.argmin((np.abs(segment) < _LARGEST_SAMPLE).all(axis=1))
                raise NotewrightError(
                    f"{self.name}: has NaN or infinite samples, first at {first / source.sample_rate:.2f} s"
                )
            done += len(segment)
            yield segment if self._channel is None else segment[:, self._channel, None]

    def _resampled(
        self, blocks: Iterable[np.ndarray], sample_rate: int, frame_shape: tuple[int, ...]
    ) -> Iterator[np.ndarray]:
        if sample_rate == self._source.sample_rate:
            yield from blocks
            return
        stream = soxr.ResampleStream(self._source.sample_rate, sample_rate, *frame_shape or (1,))
        for block in blocks:
            if len(resampled := stream.resample_chunk(np.ascontiguousarray(block))):
                yield resampled
        if len(rest := stream.resample_chunk(np.zeros((0, *frame_shape), np.float32), last=True)):
            yield rest

    def _check_length(self, frames: int) -> None:
        if frames > MAX_DURATION_S * self._source.sample_rate:
            raise NotewrightError(
                f"{self.name}: longer than the limit of {MAX_DURATION_S / 3600:g} hours; split the recording"
            )
