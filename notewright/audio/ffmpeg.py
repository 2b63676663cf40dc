"""Decodes what libsndfile cannot (MP3, M4A, video and more), with the FFmpeg libraries in PyAV's wheel."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from notewright.audio.containers import Header, check_complete
from notewright.audio.delays import codec_name, is_ffmpeg_wma, start_delay
from notewright.errors import NotewrightError

# Self-contained media only: a playlist would have FFmpeg open other files, or the network.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dts,dtshd,dv,eac3,flac,flv,iff,ircam,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv"
)
# These count their samples in the header, where other formats' durations may be estimates.
_EXACT_LENGTH_FORMATS = ("ape", "dsf", "tak", "tta", "wv")
# A tag in the wrong place reads as a few bad packets. More than this is damage.
_MOST_BAD_PACKETS = 8
_SHORTEST_GAP_S = 0.015  # Below one lost packet, and above the rounding of time stamps.
# The frame types from here on stand for 20 ms of silence. Decoders before PyAV 19 refuse some of them.
_FIRST_SILENT_AMR_TYPE = {"amrnb": 8, "amrwb": 9}
_AMR_FRAMES_PER_S = 50

_Decoded = tuple[av.Packet, list[av.AudioFrame]]


@dataclass(frozen=True)
class FfmpegSource:
    """An `AudioSource` that decodes a file's default sound track with FFmpeg."""

    path: Path
    header: Header
    sample_rate: int
    channels: int
    frames: int | None
    frames_are_exact: bool
    delay: int
    """Samples to drop from the start or, if negative, of silence to put there."""

    @classmethod
    def of(cls, path: Path, header: Header) -> FfmpegSource:
        """Open the file, and decode its first frame to learn the rate, the channels and the delay."""
        with _opened(path, header) as (container, stream):
            packets = _decoded(container, stream)
            start, frames = next(packets, (None, []))
            first = next(chain(frames, _frames(packets)), None)
            if start is None or first is None:
                raise NotewrightError(f"{path}: not an audio file, or one with no samples")
            delay = start_delay(container, stream, start, first)
            known = container.duration is not None and header is not Header.NO_LENGTH
            count = round((container.duration or 0) / av.time_base * first.sample_rate) if known else None
            exact = container.format.name in _EXACT_LENGTH_FORMATS
            return cls(path, header, first.sample_rate, first.layout.nb_channels, count, exact, delay)

    def read(self, size: int) -> Iterator[np.ndarray]:
        segment, filled = np.empty((self.channels, size), np.float32), 0
        delay = max(0, self.delay)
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
        """Yield arrays (channels, samples), with silence wherever the time stamps leave a gap."""
        with _opened(self.path, self.header) as (container, stream):
            converter, expected_s, decoded_s = _Converter(self.sample_rate), None, 0.0
            yield self._silence(max(0, -self.delay))
            for frame in _frames(_decoded(container, stream)):
                if expected_s is None:
                    expected_s = frame.time or 0.0
                if (gap_s := (frame.time or 0.0) - expected_s) > _SHORTEST_GAP_S:
                    yield from converter.flush()
                    yield self._silence(round(gap_s * self.sample_rate))
                    expected_s += gap_s
                expected_s += frame.samples / frame.sample_rate
                decoded_s += frame.samples / frame.sample_rate
                yield from converter.convert(frame)
            yield from converter.flush()
        if self.frames_are_exact:
            check_complete(self.path, round(decoded_s * self.sample_rate), self.frames, self.sample_rate)

    def _silence(self, count: int) -> np.ndarray:
        return np.broadcast_to(np.float32(0), (self.channels, count))


class _Converter:
    """Converts frames to float at the first frame's rate and layout, even if the stream changes them."""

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
    """Open the file and its default sound track, and turn FFmpeg's errors into ours."""
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    if header is Header.NO_LENGTH and _is_wav(path):  # PyAV warns of an option that is not used.
        options["ignore_length"] = "1"
    try:
        with _open_ignoring_bad_tags(path, options) as container:
            if not container.streams.audio:
                raise NotewrightError(f"{path}: has no sound track")
            tracks = container.streams.audio
            track = next((t for t in tracks if t.disposition & t.disposition.default), tracks[0])
            if track.codec_context is None:
                raise NotewrightError(f"{path}: its sound is in an encoding that cannot be read")
            if is_ffmpeg_wma(track):
                track.codec_context.options = {"flags2": "+skip_manual"}
            yield container, track
    except av.FFmpegError as error:
        raise NotewrightError(f"{path}: not an audio file, or a damaged or cut-off one") from error


def _is_wav(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"RIFF", b"RIFX")


def _open_ignoring_bad_tags(path: Path, options: dict[str, str]) -> InputContainer:
    """Open the file even if its tags are not valid UTF-8."""
    # The prefix keeps a name with a colon from being taken for a protocol.
    opener: Callable[..., InputContainer] = partial(av.open, f"file:{path}", "r", container_options=options)
    try:
        return opener()
    except UnicodeDecodeError:  # Only before PyAV 19, which takes any tag and no longer has this argument.
        return opener(metadata_errors="ignore")


def _decoded(container: InputContainer, stream: av.AudioStream) -> Iterator[_Decoded]:
    """Yield each packet with its decoded frames, skipping a few packets that cannot be decoded."""
    bad_packets = 0
    for packet in container.demux(stream):
        try:
            yield packet, stream.decode(packet)
        except av.FFmpegError:
            if (silence := _amr_silence(stream, packet)) is not None:
                yield packet, [silence]
            elif (bad_packets := bad_packets + 1) > _MOST_BAD_PACKETS:
                raise


def _frames(packets: Iterable[_Decoded]) -> Iterator[av.AudioFrame]:
    return (frame for _, frames in packets for frame in frames)


def _amr_silence(stream: av.AudioStream, packet: av.Packet) -> av.AudioFrame | None:
    """Return a frame of silence if the packet is one of AMR's silence markers, and otherwise None."""
    first_silent = _FIRST_SILENT_AMR_TYPE.get(codec_name(stream))
    if first_silent is None or not packet.size or bytes(packet)[0] >> 3 & 15 < first_silent:
        return None
    rate = stream.codec_context.sample_rate
    frame = av.AudioFrame.from_ndarray(np.zeros((1, rate // _AMR_FRAMES_PER_S), np.float32), "fltp", "mono")
    frame.sample_rate, frame.time_base, frame.pts = rate, packet.time_base, packet.pts
    return frame
