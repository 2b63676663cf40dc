"""Decodes the bytes of a label file into text, in whatever encoding it was saved."""

import codecs
import json
from pathlib import Path
from typing import Any

from notewright.errors import NotewrightError
from notewright.formats import limits

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path) -> str:
    """Return the file's text, with `\\n` for every kind of line end."""
    data = limits.read_limited(path, limits.MAX_TEXT_BYTES)
    if data.startswith(_WORKBOOKS):
        raise NotewrightError(f"{path}: a workbook or an archive, not text; save it as CSV")
    if data.startswith(b"ooBinaryFile"):
        raise NotewrightError(f"{path}: in Praat's binary format; save it as a text file")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise NotewrightError(f"{path}: not text, or damaged {encoding.upper()} text") from None
        # Labels are numbers and ASCII names, which all legacy code pages write alike.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise NotewrightError(f"{path}: not a text file, or a damaged one")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise NotewrightError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise NotewrightError(f"{path}: JSON with nesting or numbers too large to read") from None


def _unmarked(data: bytes) -> str:
    """Guess the encoding of text with no byte order mark. In UTF-16, half of ASCII's bytes are zero."""
    even, odd = data[:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"
