"""The sources of samples behind `Audio`: an array or libsndfile. `open_file` chooses a file's decoder."""

from __future__ import annotations

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import soundfile

from notewright.audio.containers import Header, check_complete, read_header
from notewright.errors import NotewrightError

_UNKNOWN_FRAMES = 2**63 - 1  # The length that libsndfile gives a file that states none.


class AudioSource(Protocol):
    """Samples at their own rate. `frames` is their number in each channel, or None if that is unknown."""

    @property
    def sample_rate(self) -> float: ...
    @property
    def channels(self) -> int: ...
    @property
    def frames(self) -> int | None: ...

    def read(self, size: int) -> Iterator[np.ndarray]:
        """Yield float32 arrays (size, channels) from the start. The last may be shorter, but not empty."""


def open_file(path: Path) -> AudioSource:
    """Choose the decoder by the file's content, whatever its name says."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise NotewrightError(f"{path}: not a regular file")
        if status.st_size == 0:
            raise NotewrightError(f"{path}: the file is empty")
        with path.open("rb") as file:
            header = read_header(file, status.st_size)
    except OSError as error:
        raise NotewrightError(f"{path}: cannot be read: {error.strerror}") from error
    if header is Header.CUT_OFF:
        raise NotewrightError(f"{path}: cut off: the file is shorter than its header says")
    if header is Header.PLAIN and (source := SndfileSource.of(path)) is not None:
        return source

    from notewright.audio.ffmpeg import FfmpegSource

    return FfmpegSource.of(path, header)


@dataclass(frozen=True, eq=False)
class ArraySource:
    """An `AudioSource` over samples that are already in memory."""

    NAME: ClassVar[str] = "the array"

    samples: np.ndarray
    """(frames, channels), in the caller's own type and memory."""
    sample_rate: float

    @classmethod
    def of(cls, samples: Any, sample_rate: float) -> ArraySource:
        """Check a user's array or tensor, and put its time axis first."""
        if not isinstance(sample_rate, Real):
            raise NotewrightError(f"{cls.NAME}: needs its sample_rate in Hz, not {sample_rate!r}")
        if hasattr(samples, "detach"):  # A torch tensor, perhaps on a GPU or in bfloat16.
            samples = samples.detach().cpu()
            samples = (samples.float() if samples.is_floating_point() else samples).numpy()
        try:
            array = np.asarray(samples)
        except ValueError as error:
            raise NotewrightError(f"{cls.NAME}: its channels differ in length") from error
        if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
            raise NotewrightError(
                f"{cls.NAME}: expected real numbers in one or two axes, not {array.dtype} of {array.shape}"
            )
        if array.ndim == 1 or not array.size:
            return cls(array.reshape(array.size, 1), sample_rate)
        return cls(array.T if array.shape[0] < array.shape[1] else array, sample_rate)

    @property
    def frames(self) -> int:
        return self.samples.shape[0]

    @property
    def channels(self) -> int:
        return self.samples.shape[1]

    def read(self, size: int) -> Iterator[np.ndarray]:
        bits = 8 * self.samples.itemsize
        if bits == 64 and self.samples.dtype.kind == "i" and self.frames:
            # No PCM is this wide: these are narrower samples that passed through Python's integers.
            bits = max(16, max(int(self.samples.max()), ~int(self.samples.min())).bit_length() + 1)
        for start in range(0, self.frames, size):
            yield _as_float(self.samples[start : start + size], bits)


@dataclass(frozen=True)
class ExcerptSource:
    """An `AudioSource` over the frames of another from `first` up to `last`, if it has so many."""

    whole: AudioSource
    name: str
    first: int
    last: int

    def __post_init__(self) -> None:
        if self.whole.frames is not None and self.first >= self.whole.frames:
            raise self._too_late(self.whole.frames)

    @property
    def sample_rate(self) -> float:
        return self.whole.sample_rate

    @property
    def channels(self) -> int:
        return self.whole.channels

    @property
    def frames(self) -> int | None:
        whole = self.whole.frames
        return None if whole is None else min(whole, self.last) - self.first

    def read(self, size: int) -> Iterator[np.ndarray]:
        # What lies before is decoded too, since seeking is not exact in every format.
        waiting, done = np.zeros((0, self.channels), np.float32), 0
        for block in self.whole.read(size):
            wanted = block[max(self.first - done, 0) : self.last - done]
            waiting, done = np.concatenate([waiting, wanted]), done + len(block)
            if len(waiting) >= size:
                yield waiting[:size]
                waiting = waiting[size:]
            if done >= self.last:
                break
        if done <= self.first:
            raise self._too_late(done)
        if len(waiting):
            yield waiting

    def _too_late(self, frames: int) -> NotewrightError:
        end_s, start_s = frames / self.sample_rate, self.first / self.sample_rate
        return NotewrightError(f"{self.name}: ends at {end_s:.1f} s, so it cannot start at {start_s:g} s")


@dataclass(frozen=True)
class SndfileSource:
    """An `AudioSource` that decodes a file with libsndfile."""

    path: Path
    sample_rate: int
    channels: int
    frames: int | None

    @classmethod
    def of(cls, path: Path) -> SndfileSource | None:
        """Read the file's header. Return None if libsndfile does not know the encoding."""
        try:
            with _SequentialSoundFile.at(path) as file:
                frames = None if file.frames == _UNKNOWN_FRAMES else file.frames
                source = cls(path, file.samplerate, file.channels, frames)
        except soundfile.SoundFileError:
            return None
        if frames == 0:
            raise NotewrightError(f"{path}: the file is empty: it has a header but no samples")
        return source

    def read(self, size: int) -> Iterator[np.ndarray]:
        done, is_ogg = 0, False
        try:
            with _SequentialSoundFile.at(self.path) as file:
                is_ogg = file.format == "OGG"
                # NumPy converts 16-bit samples faster than libsndfile does.
                dtype: Any = "int16" if file.subtype == "PCM_16" else "float32"
                while len(segment := file.read(size, dtype, always_2d=True)):
                    done += len(segment)
                    yield _as_float(segment, 16)
        except soundfile.SoundFileError as error:
            if not is_ogg:
                raise NotewrightError(f"{self.path}: damaged or cut off: it cannot be decoded") from error
            # libsndfile gives up where time stamps waver, as they do in much Opus made from other formats.
            yield from islice(self._through_ffmpeg().read(size), done // size, None)
            return
        except OSError as error:
            raise NotewrightError(f"{self.path}: cannot be read: {error.strerror}") from error
        check_complete(self.path, done, self.frames, self.sample_rate)

    def _through_ffmpeg(self) -> AudioSource:
        from notewright.audio.ffmpeg import FfmpegSource

        return FfmpegSource(
            self.path,
            Header.OTHER,
            self.sample_rate,
            self.channels,
            self.frames,
            frames_are_exact=True,
            delay=0,
        )


class _SequentialSoundFile(soundfile.SoundFile):
    """A sound file that is only read from start to end."""

    @classmethod
    @contextmanager
    def at(cls, path: Path) -> Iterator[_SequentialSoundFile]:
        """Open by descriptor, so that neither the name's extension nor its encoding matters.

        Python closes the descriptor, because on Windows libsndfile never frees one that it is told to close.
        """
        with path.open("rb", buffering=0) as file, cls(file.fileno(), closefd=False) as sound:
            yield sound

    def seekable(self) -> bool:
        """Say no, or soundfile seeks after every read, which restarts a lossy decoder in mid-stream."""
        return False


def _as_float(samples: np.ndarray, integer_bits: int) -> np.ndarray:
    """Convert to float32, scaling integers of `integer_bits` bits to the range -1 to 1."""
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    scaled = np.multiply(samples, np.float32(2.0 ** (1 - integer_bits)), dtype=np.float32)
    return scaled - 1 if samples.dtype.kind == "u" else scaled
