"""Karaoke charts in UltraStar's format (github.com/UltraStar-Deluxe/format), as notes of the lead voice."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats.note_tables import notes_from_rows
from notewright.formats.text import read_text
from notewright.types import Labels

_HEADER = re.compile(r"^[ \t]*#[ \t]*([^:\n]+?)[ \t]*:[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_NOTE = re.compile(r"([:*FRG])\s*(-?\d+)\s+(\d+)\s+(-?\d+)(?!\S*\d)")
_PHRASE_END = re.compile(r"-\s*(-?\d+)(?:\s+(-?\d+))?")
_WITHOUT_VOICE = re.compile(r"instrumental|\[instr\]|[\[(]karaoke[\])]", re.IGNORECASE)
# Normal and golden notes. Freestyle and rap notes have no pitch.
_PITCHED = ":*"
_MIDDLE_C = 60
# Games ignore octaves, so a chart may be in any. Its median is moved by octaves into this range of singing.
_LOWEST_MEDIAN, _HIGHEST_MEDIAN = 43, 79
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chart:
    path: Path
    artist: str


def find_charts(files: Iterable[Path], audio: Sequence[Path]) -> tuple[dict[Path, Chart], set[Path]]:
    """Return the chart of each audio file that has one, and the folders that hold charts.

    Other audio in those folders is a video or a version without the voice, and is not a recording.
    """
    by_name = {(path.parent, _folded(path.stem)): path for path in audio}
    charts: dict[Path, Chart] = {}
    folders: set[Path] = set()
    # The shortest name goes first: `song.txt` before `song [DUET].txt`.
    for path in sorted(filter(_is_chart, files), key=lambda path: len(path.name)):
        header = _header(read_text(path))
        named = Path(header.get("AUDIO") or header.get("MP3", "")).stem
        folders.add(path.parent)
        if _WITHOUT_VOICE.search(f"{path.stem} {named}"):
            continue
        if found := by_name.get((path.parent, _folded(named))):
            charts.setdefault(found, Chart(path, _folded(header.get("ARTIST", "")) or str(path.parent.name)))
        else:
            _log.warning("%s: not used, since the audio that it names is not beside it", path)
    return charts, folders


def read_chart(path: Path) -> Labels:
    """Read the pitched notes of a chart. The two voices of a duet are joined."""
    text = read_text(path)
    header = _header(text)
    if not header.get("VERSION", "1").startswith(("0", "1")):
        raise NotewrightError(f"{path}: in version {header['VERSION']} of the format; only version 1 is read")
    bpm, gap_ms = _number(path, header, "BPM"), _number(path, header | {"GAP": header.get("GAP", "0")}, "GAP")
    if not bpm > 0:
        raise NotewrightError(f"{path}: #BPM must be above 0")
    rows = np.unique(_notes_in_beats(path, text, header.get("RELATIVE", "").lower() == "yes"), axis=0)
    if len(rows):
        # A chart's beat is a quarter of the beat that #BPM counts.
        rows[:, :2] = (gap_ms / 1000 + rows[:, :2] * 15 / bpm).clip(min=0)
        median = np.median(rows[:, 2])
        rows[:, 2] += 12 * (
            np.ceil(max(_LOWEST_MEDIAN - median, 0) / 12) - np.ceil(max(median - _HIGHEST_MEDIAN, 0) / 12)
        )
    return Labels(notes=notes_from_rows(path, rows))


def _notes_in_beats(path: Path, text: str, is_relative: bool) -> np.ndarray:
    """Return a row of first beat, end beat and MIDI pitch for each pitched note."""
    rows, voice = [], "P1"
    origins: dict[str, int] = defaultdict(int)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("E"):
            break
        if note := _NOTE.match(line):
            start = origins[voice] + int(note[2])
            if note[1] in _PITCHED:
                rows.append((start, start + int(note[3]), _MIDDLE_C + int(note[4])))
        elif end := _PHRASE_END.match(line):
            # In relative mode, each phrase counts its beats from a new origin.
            origins[voice] += int(end[2] or end[1]) * is_relative
        elif re.fullmatch(r"P\s*\d", line):
            voice = f"P{line[-1]}"
        elif line and not line.startswith("#"):
            raise NotewrightError(
                f"{path}: line {number}: {line[:40]!r} is no note, end of phrase or change of voice"
            )
    return np.array(rows, float).reshape(-1, 3)


def _is_chart(path: Path) -> bool:
    if path.suffix.lower() != ".txt" or not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(8192).replace(b"\0", b"").upper()
    return all(re.search(rb"#\s*(%s)\s*:" % keys, opening) for keys in (b"BPM", b"MP3|AUDIO"))


def _header(text: str) -> dict[str, str]:
    return {key.upper(): value for key, value in _HEADER.findall(text) if value}


def _number(path: Path, header: dict[str, str], key: str) -> float:
    if not re.fullmatch(r"-?\d+([.,]\d*)?", header.get(key, "")):
        raise NotewrightError(f"{path}: #{key} must be a number, not {header.get(key, '')!r}")
    return float(header[key].replace(",", "."))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
