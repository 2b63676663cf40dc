"""Reads an audio file's container, to choose a decoder and to find out whether the file is cut off.

The decoders themselves read a cut-off file without complaint.
"""

import re
import struct
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO, Literal

from notewright.errors import NotewrightError

# Some writers count the header, or a padding byte, into the length of the data.
_SLACK_BYTES = 64
# What recorders that cannot seek back put in place of a length: sox, arecord, FFmpeg and others.
_PLACEHOLDER_LENGTHS = (
    range(0x7F000000, 0x7F000010),
    range(0x7FFF0000, 0x80000040),
    range(0xFFFF0000, 2**32),
)
_CHUNK_OR_TAG = re.compile(rb"[A-Za-z_][\w ]{3}|ID3|TAG")
_MPEG_IN_WAV = (0x50, 0x55)  # The WAV format tags of MP2 and MP3.
_MOST_CHUNKS = 10_000  # Bounds the walk through a damaged file.
_LONGEST_OGG_PAGE = 65_307
_MISSING_TOLERANCE_S = 0.1  # A file may decode to this much less than its header states.


class Header(Enum):
    """What a file's header says about how to read it."""

    PLAIN = auto()
    """A format that libsndfile reads."""
    OTHER = auto()
    """Any other format, which is left to FFmpeg."""
    NO_LENGTH = auto()
    """The header's length is absent or wrong, and the audio runs to the end of the file."""
    CUT_OFF = auto()
    """The file is shorter than its header says."""


def read_header(file: BinaryIO, size: int) -> Header:
    """Classify a file of `size` bytes by its content."""
    start = _read(file, 0, 32)
    magic, form = start[:4], start[8:12]
    try:
        if magic in (b"RIFF", b"RIFX") and form == b"WAVE":
            return _wav_or_aiff(file, size, b"data", "<" if magic == b"RIFF" else ">")
        if magic == b"FORM" and form in (b"AIFF", b"AIFC"):
            return _wav_or_aiff(file, size, b"SSND", ">")
        if magic in (b"RF64", b"riff"):
            return _unless_short(size, struct.unpack_from("<Q", start, 20 if magic == b"RF64" else 16)[0])
        if magic == b".snd":
            return _unless_short(size, max(0, struct.unpack_from(">i", start, 8)[0]))
        if magic == b"RIFF":
            return _unless_short(size, max(0, struct.unpack_from("<i", start, 4)[0]), Header.OTHER)
        if magic == b"OggS":
            return _ogg(file, size, serial=start[14:18])
        if magic in (b"fLaC", b"NIST"):
            return Header.PLAIN
        if magic == b"caff":
            return _mp4_or_caf(file, size, position=8, layout=">4xq", uncounted=12)
        if start[4:8] == b"ftyp":
            return _mp4_or_caf(file, size, position=0, layout=">I", uncounted=0)
        if magic == b"\x1a\x45\xdf\xa3":
            return _matroska(file, size)
        return _mp3(file, size)
    except (struct.error, IndexError):
        return Header.CUT_OFF


def check_complete(path: Path, decoded: int, promised: int | None, sample_rate: int) -> None:
    """Raise an error if clearly fewer samples were decoded than the header promised."""
    if promised is not None and promised - decoded > _MISSING_TOLERANCE_S * sample_rate:
        raise NotewrightError(
            f"{path}: damaged or cut off: it holds {decoded / sample_rate:.1f} s "
            f"of the {promised / sample_rate:.1f} s that its header promises"
        )


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _unless_short(size: int, promised: int, otherwise: Header = Header.PLAIN) -> Header:
    return Header.CUT_OFF if promised > size + _SLACK_BYTES else otherwise


def _wav_or_aiff(file: BinaryIO, size: int, audio_chunk: bytes, order: Literal["<", ">"]) -> Header:
    """Classify a WAV or AIFF file by comparing its audio chunk's stated length with the file's size."""
    position, whole = 12, Header.PLAIN
    for _ in range(_MOST_CHUNKS):
        name, length = struct.unpack(order + "4sI", _read(file, position, 8))
        end = position + 8 + length
        if name == b"fmt " and struct.unpack(order + "H", _read(file, position + 8, 2))[0] in _MPEG_IN_WAV:
            whole = Header.OTHER  # For the reasons in `_mp3`.
        if name == audio_chunk:
            if end > size and any(length in lengths for lengths in _PLACEHOLDER_LENGTHS):
                return Header.NO_LENGTH
            # A recorder that was interrupted leaves a length of 0, or the one it last wrote.
            unclaimed = size - end > _SLACK_BYTES and not _CHUNK_OR_TAG.match(
                _read(file, end + length % 2, 4)
            )
            padded_out = length > 8 and not any(_read(file, end, 2**16))
            return Header.NO_LENGTH if unclaimed and not padded_out else _unless_short(size, end, whole)
        if not _CHUNK_OR_TAG.match(name):
            break
        position = end + length % 2
    return Header.PLAIN


def _ogg(file: BinaryIO, size: int, serial: bytes) -> Header:
    """Classify an Ogg file by its last page, which must be whole and belong to the first stream."""
    tail = _read(file, max(0, size - 2 * _LONGEST_OGG_PAGE), 2 * _LONGEST_OGG_PAGE)
    if (last := tail.rfind(b"OggS\0")) < 0:
        return Header.OTHER
    page = tail[last:]
    segments = page[26]
    if 27 + segments + sum(page[27 : 27 + segments]) > len(page):
        return Header.CUT_OFF
    # Of several streams joined end to end, libsndfile would read only the first.
    return Header.PLAIN if page[14:18] == serial else Header.NO_LENGTH


def _mp4_or_caf(file: BinaryIO, size: int, position: int, layout: str, uncounted: int) -> Header:
    """Classify an MP4 or CAF file, which is a row of boxes that each state their length.

    `layout` is the `struct` format of that length, and `uncounted` the bytes of a box that it leaves out.
    """
    for _ in range(_MOST_CHUNKS):
        box = _read(file, position, 16)
        if len(box) < 16 or not _CHUNK_OR_TAG.match(box, 0 if uncounted else 4):
            break
        (length,) = struct.unpack_from(layout, box)
        if length == 1 and not uncounted:
            (length,) = struct.unpack_from(">Q", box, 8)
        if length <= 0:  # It runs to the end of the file.
            break
        position += length + uncounted
        if position > size:
            return Header.CUT_OFF
    return Header.OTHER


def _matroska(file: BinaryIO, size: int) -> Header:
    """Classify a Matroska or WebM file by the stated length of its Segment element."""
    start = _read(file, 0, 256)
    if (segment := start.find(b"\x18\x53\x80\x67")) < 0:
        return Header.OTHER
    width = 9 - start[segment + 4].bit_length()
    unknown = 2 ** (7 * width) - 1
    length = int.from_bytes(start[segment + 4 : segment + 4 + width]) & unknown
    return Header.OTHER if length == unknown else _unless_short(size, length, Header.OTHER)


def _mp3(file: BinaryIO, size: int) -> Header:
    """Classify an MP3 file by the length in its Xing header. Unknown formats also end up here.

    MP3 never goes to libsndfile, which stops at a guessed length and prints to the terminal.
    """
    tag, position = _read(file, 0, 10), 0
    if tag.startswith(b"ID3"):
        position = 10 + sum(byte << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=False))
    if position >= size:
        return Header.CUT_OFF
    frame = _read(file, position, 64)
    if frame[0] != 0xFF:
        return Header.OTHER
    if (found := re.search(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", frame, re.DOTALL)) is None:
        return Header.NO_LENGTH
    return _unless_short(size, int.from_bytes(found[1]), Header.OTHER)
