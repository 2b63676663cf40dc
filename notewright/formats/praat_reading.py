"""Reads f0 from Praat's text files: a PitchTier or a Pitch, saved long, short or as a spreadsheet."""

import re
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats.f0_tables import pitch_track, with_gaps_unvoiced
from notewright.types import PitchTrack

_HEADER = re.compile(r'\s*(?:File type = )?"ooTextFile(?: short)?"\s+(?:Object class = )?"(\w{1,40})[ \d]*"')
# To Praat, the values are the numbers that stand alone. All other words, and what follows `!`, are remarks.
_VALUE = re.compile(r"!.*|(?<!\S)([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(?!\S)")


def praat_f0(path: Path, text: str) -> PitchTrack | None:
    """Parse an f0 track, or return None if the text is not Praat's."""
    if not (header := _HEADER.match(text)):
        return None
    if header[1] not in ("PitchTier", "Pitch"):
        raise NotewrightError(f"{path}: a Praat {header[1]}, where f0 needs a PitchTier or a Pitch")
    values = [float(value) for value in _VALUE.findall(text, header.end()) if value]
    try:
        time_s, frequency_hz = _points(values) if header[1] == "PitchTier" else _frames(values)
    except (IndexError, OverflowError, ValueError):
        raise NotewrightError(f"{path}: a damaged or cut-off Praat {header[1]}") from None
    return with_gaps_unvoiced(path, pitch_track(path, time_s, frequency_hz))


def _points(values: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Return a PitchTier's times and frequencies, which follow its start, end and count in pairs."""
    if len(values) != 3 + 2 * values[2]:
        raise ValueError
    return np.array(values[3::2]), np.array(values[4::2])


def _frames(values: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Return a Pitch's times and frequencies.

    A frame is an intensity, a count, and each candidate's frequency and strength, the chosen one first.
    """
    _, _, count, hop_s, first_s, ceiling_hz, _ = values[:7]
    chosen, at = [], 7
    while at < len(values):
        chosen.append(values[at + 2] if values[at + 2] < ceiling_hz else 0.0)
        at += 2 + 2 * max(1, int(values[at + 1]))
    if (len(chosen), at) != (count, len(values)):
        raise ValueError
    return first_s + hop_s * np.arange(len(chosen)), np.array(chosen)
