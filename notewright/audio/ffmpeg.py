"""MP3, M4A, video and the rest, through the FFmpeg libraries in PyAV's wheel."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from notewright.audio.containers import Header
from notewright.errors import NotewrightError

# Self-contained media only: a playlist would have FFmpeg open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
# A tag in the wrong place reads as a few bad packets. More than this is damage.
_MOST_BAD_PACKETS = 8
_SHORTEST_GAP_S = 0.015  # Below one lost packet, and above the rounding of time stamps.
# Bare streams do not say how many samples the encoder put in front. These are the usual numbers.
_UNSTATED_DELAYS = {"mp3": 1105, "aac": 1024}


@dataclass(frozen=True)
class FfmpegSource:
    path: Path
    header: Header
    sample_rate: int
    channels: int
    frames: int | None
    delay: int

    @classmethod
    def of(cls, path: Path, header: Header) -> FfmpegSource:
        with _opened(path, header) as (container, stream):
            first = next(_decoded(container, stream), None)
            if first is None:
                raise NotewrightError(f"{path}: not an audio file, or one with no samples")
            delay = _UNSTATED_DELAYS.get(container.format.name, 0) if header is Header.NO_LENGTH else 0
            known = container.duration is not None and header is not Header.NO_LENGTH
            frames = round((container.duration or 0) / av.time_base * first.sample_rate) if known else None
            return cls(path, header, first.sample_rate, first.layout.nb_channels, frames, delay)

    def read(self, size: int) -> Iterator[np.ndarray]:
        segment, filled = np.empty((self.channels, size), np.float32), 0
        delay = self.delay
        for piece in self._pieces():
            piece, delay = piece[:, delay:], max(0, delay - piece.shape[1])
            while piece.shape[1]:
                count = min(size - filled, piece.shape[1])
                segment[:, filled : filled + count] = piece[:, :count]
                piece, filled = piece[:, count:], filled + count
                if filled == size:
                    yield segment.T
                    segment, filled = np.empty_like(segment), 0
        if filled:
            yield segment[:, :filled].T

    def _pieces(self) -> Iterator[np.ndarray]:
        """(channels, samples), with silence wherever the time stamps leave a gap."""
        with _opened(self.path, self.header) as (container, stream):
            converter = _Converter(self.sample_rate)
            expected_s = _picture_start_s(container)
            for frame in _decoded(container, stream):
                if expected_s is None:
                    expected_s = frame.time or 0.0
                if (gap_s := (frame.time or 0.0) - expected_s) > _SHORTEST_GAP_S:
                    yield from converter.flush()
                    yield np.broadcast_to(np.float32(0), (self.channels, round(gap_s * self.sample_rate)))
                    expected_s += gap_s
                expected_s += frame.samples / frame.sample_rate
                yield from converter.convert(frame)
            yield from converter.flush()


class _Converter:
    """To float at the first frame's rate and layout, even if the stream changes them midway."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._layout: av.AudioLayout | None = None
        self._resampler: av.AudioResampler | None = None
        self._input: tuple[str, int, int] | None = None

    def convert(self, frame: av.AudioFrame) -> Iterator[np.ndarray]:
        kind = frame.format.name, frame.layout.nb_channels, frame.sample_rate
        if self._resampler is None or kind != self._input:
            yield from self.flush()
            self._layout, self._input = self._layout or frame.layout, kind
            self._resampler = av.AudioResampler("flt", self._layout, self._sample_rate, frame_size=2**14)
        frame.pts = None
        yield from _arrays(self._resampler.resample(frame))

    def flush(self) -> Iterator[np.ndarray]:
        if self._resampler is not None:
            yield from _arrays(self._resampler.resample(None))
        self._resampler = None


def _arrays(frames: Iterable[av.AudioFrame]) -> Iterator[np.ndarray]:
    return (frame.to_ndarray().reshape(frame.samples, -1).T for frame in frames)


@contextmanager
def _opened(path: Path, header: Header) -> Iterator[tuple[InputContainer, av.AudioStream]]:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    if header is Header.NO_LENGTH and _is_wav(path):  # PyAV warns of an option that is not used.
        options["ignore_length"] = "1"
    try:
        with _open_whatever_its_tags(path, options) as container:
            if not container.streams.audio:
                raise NotewrightError(f"{path}: has no sound track")
            tracks = container.streams.audio
            yield container, next((t for t in tracks if t.disposition & t.disposition.default), tracks[0])
    except av.FFmpegError as error:
        raise NotewrightError(f"{path}: not an audio file, or a damaged or cut-off one") from error


def _is_wav(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"RIFF", b"RIFX")


def _open_whatever_its_tags(path: Path, options: dict[str, str]) -> InputContainer:
    # The prefix keeps a name with a colon from being taken for a protocol.
    opener: Callable[..., InputContainer] = partial(av.open, f"file:{path}", "r", container_options=options)
    try:
        return opener()
    except UnicodeDecodeError:  # Only before PyAV 19, which takes any tag and no longer has this argument.
        return opener(metadata_errors="ignore")


def _decoded(container: InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame]:
    bad_packets = 0
    for packet in container.demux(stream):
        try:
            yield from stream.decode(packet)
        except av.FFmpegError:
            bad_packets += 1
            if bad_packets > _MOST_BAD_PACKETS:
                raise


def _picture_start_s(container: InputContainer) -> float | None:
    """A video's times count from its first picture, even if the sound starts later."""
    for video in container.streams.video:
        is_cover = video.disposition & video.disposition.attached_pic
        if not is_cover and video.start_time is not None and video.time_base is not None:
            return float(video.start_time * video.time_base)
    return None
