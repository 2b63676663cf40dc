"""Strips a MIDI file of the events that say nothing of its notes, since mido refuses or misreads many."""

import re
from collections.abc import Iterator

AUDIO_START = b"Audio starts"
"""The marker with which a file that starts on a bar line shows where its recording starts."""
TUNING_MARKER = re.compile(rb"A4 = ([345]\d\d(?:\.\d+)?) Hz")
"""The marker that states the tuning of the notes from there on. It does not change how the file plays."""

_SYSTEM, _SYSEX, _META = 0xF0, (0xF0, 0xF7), 0xFF
_ONE_DATA_BYTE = range(0xC0, 0xE0)
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_TRACK_NAME, _MARKER, _END_OF_TRACK, _TEMPO, _TIME_SIGNATURE = 0x03, 0x06, 0x2F, 0x51, 0x58
_KEY_SIGNATURE = 0x59
# It takes a dropped event's place, to keep that event's share of the time.
_EMPTY_TEXT = b"\xff\x01\x00"


def cleaned_midi(data: bytes) -> bytes:
    """Clean a file that starts with its header chunk. Raises IndexError if it is cut off."""
    chunks = _chunks(data)
    _, header = next(chunks, (b"", b""))
    promised = 256 * header[2] + header[3]
    found = (content for name, content in chunks if name == b"MTrk")
    tracks = [
        _chunk(b"MTrk", _cleaned_track(track)) for _, track in zip(range(promised), found, strict=False)
    ]
    if len(tracks) < promised:
        raise IndexError("a track is missing")
    return _chunk(b"MThd", header) + b"".join(tracks)


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and content of each whole chunk."""
    at = 0
    while (end := at + 8 + int.from_bytes(data[at + 4 : at + 8])) <= len(data):
        yield data[at : at + 4], data[at + 8 : end]
        at = end


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + len(content).to_bytes(4) + content


def _cleaned_track(track: bytes) -> bytes:
    cleaned, at, running = bytearray(), 0, 0
    unpadded = len(track.rstrip(b"\0"))
    while at < len(track):
        _, event = _number(track, at)
        cleaned += track[at:event]
        # The standard ends running status at any system event, but files and players carry on with it.
        status, body = (track[event], event + 1) if track[event] & 0x80 else (running, event)
        if not status:
            raise IndexError("an event has no status")
        if status < _SYSTEM:
            running, at = status, body + (1 if status in _ONE_DATA_BYTE else 2)
            cleaned += bytes([status]) + track[body:at]
        elif status == _META:
            length, content = _number(track, body + 1)
            at = content + length
            cleaned += _cleaned_meta(track[event:content], track[content:at])
            if track[body] == _END_OF_TRACK and at >= unpadded:
                break
        else:
            length, body = _number(track, body) if status in _SYSEX else (0, body)
            at = body + length + _SYSTEM_DATA_BYTES.get(status, 0)
            cleaned += _EMPTY_TEXT
    if at > len(track):
        raise IndexError("an event runs past its track")
    return bytes(cleaned)


def _cleaned_meta(head: bytes, content: bytes) -> bytes:
    if head[1] == _TIME_SIGNATURE and len(content) >= 2:
        return b"\xff\x58\x04" + content[:2] + b"\x18\x08"
    if head[1] == _KEY_SIGNATURE and len(content) == 2 and (content[0] + 7) % 256 <= 14 and content[1] < 2:
        return head + content
    is_ours = head[1] == _MARKER and (content == AUDIO_START or TUNING_MARKER.fullmatch(content))
    is_kept = head[1] in (_TRACK_NAME, _TEMPO) or is_ours
    return head + content if is_kept else _EMPTY_TEXT


def _number(track: bytes, at: int) -> tuple[int, int]:
    """Read a variable-length quantity, and return it with the position after it."""
    value = 0
    for position in range(at, at + 4):
        value = value << 7 | track[position] & 0x7F
        if track[position] < 0x80:
            return value, position + 1
    raise IndexError("a number is too long")
