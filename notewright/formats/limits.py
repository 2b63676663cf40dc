"""Limits on the size of a label file. Twelve hours of f0 at 10 ms, or of fast piano music, fit."""

from pathlib import Path

from notewright.errors import NotewrightError

MAX_NOTES = 1_000_000
MAX_ROWS = 5_000_000
MAX_TEXT_BYTES = 250_000_000
MAX_MIDI_BYTES = 20_000_000


def read_limited(path: Path, max_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise NotewrightError(f"{path}: not a file")
        if path.stat().st_size > max_bytes:
            raise NotewrightError(f"{path}: larger than the limit of {max_bytes // 10**6} MB for such labels")
        return path.read_bytes()
    except OSError as error:
        raise NotewrightError(f"{path}: cannot be read: {error.strerror}") from None


def check_count(path: Path, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise NotewrightError(f"{path}: more than the limit of {limit:,} {what}; split the recording")
