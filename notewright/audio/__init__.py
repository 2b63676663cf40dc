"""Reads audio from files and arrays, as a stream of float32 blocks at any sample rate.

`Audio` is the only reader in the project. `sources` and `ffmpeg` decode, `containers` checks that a file is
whole, `delays` finds an encoder's padding, and `mixing` makes one channel of several.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from notewright.audio.mixing import channel_mean, in_phase, without_offset
from notewright.audio.sources import ArraySource, AudioSource, ExcerptSource, open_file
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

# Polarity and DC offset are estimated once per segment. Its length is fixed, so that every caller gets the
# same samples.
_SEGMENT_S = 10
_MOST_SEGMENT_VALUES = 2**22  # Bounds a segment's memory when there are many channels or a high rate.
_LARGEST_SAMPLE = 1e12  # A larger sample is refused like an infinite one.


class Audio:
    """A recording in a file or an array, which can be read as mono float32 at any sample rate.

    The level is left as it is: models do not depend on it.
    """

    def __init__(self, source: AudioSource, name: str, channel: int | None = None) -> None:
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
        """Open an audio or video file. Only its header is read now.

        `channel`, counted from 0, picks one channel in place of the mix-down.
        """
        return cls(open_file(Path(path)), str(path), channel)

    @classmethod
    def from_array(cls, samples: Any, sample_rate: float) -> Audio:
        """Wrap an array or tensor of floats or PCM integers. Of two axes, the shorter is the channels."""
        return cls(ArraySource.of(samples, sample_rate), ArraySource.NAME)

    def between(self, start_s: float, end_s: float) -> Audio:
        """Return the recording from `start_s` until `end_s`, or its own end if that is earlier."""
        first, last = (round(min(each, 2 * MAX_DURATION_S) * self.sample_rate) for each in (start_s, end_s))
        return Audio(
            ExcerptSource(self._source, self.name, first, max(last, first + 1)), self.name, self._channel
        )

    @property
    def duration_s(self) -> float | None:
        """The duration that the file's header states, or None if it states none."""
        frames = self._source.frames
        return None if frames is None else frames / self._source.sample_rate

    @property
    def sample_rate(self) -> float:
        """The source's own rate, in Hz."""
        return self._source.sample_rate

    @property
    def channels(self) -> int:
        return self._source.channels if self._channel is None else 1

    def measured_duration_s(self) -> float:
        """Return the duration. If the header does not state it, the whole file is decoded to find it."""
        return self.duration_s or sum(map(len, self._segments())) / self._source.sample_rate

    def blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        """Yield the mono samples in consecutive blocks of any size. Each call starts from the beginning."""
        mono = without_offset(map(channel_mean, in_phase(self._segments())), self._source.sample_rate)
        return self._resampled(mono, sample_rate, ())

    def channel_blocks(self, sample_rate: int) -> Iterator[np.ndarray]:
        """Yield blocks shaped (samples, channels). Unlike `blocks`, this leaves any DC offset in."""
        return self._resampled(in_phase(self._segments()), sample_rate, (self.channels,))

    def samples(self, sample_rate: int) -> np.ndarray:
        """Return all the mono samples as one array."""
        joined = bytearray()  # It grows in place, where joining a list would double the peak memory.
        for block in self.blocks(sample_rate):
            joined.extend(np.ascontiguousarray(block).data)
        return np.frombuffer(joined, np.float32)

    def _segments(self) -> Iterator[np.ndarray]:
        """Yield (samples, channels) at the source's own rate, checking the length and the values."""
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
