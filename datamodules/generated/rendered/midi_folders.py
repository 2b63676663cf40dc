"""The performances in a `midi_folder`, divided by piece into training and validation."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from datamodules.corpora.base import PUBLISHED_SPLITS, Split, groups_of_split, stable_hash
from datamodules.corpora.layout import read_rows
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.midi_reading import MIDI_SUFFIXES

# The tables in which Groove and MAESTRO publish their splits.
_SPLIT_TABLE = re.compile(r"info\.csv|maestro-v[\d.]+\.csv")
_SCORE = re.compile(r"(?<![a-z])score(?![a-z])", re.IGNORECASE)
_log = logging.getLogger(__name__)


def midi_files_of(name: str | None, root: Path, split: Split) -> list[Path]:
    """List a split's MIDI files in the folder `name`, or in the one of that name under `root`."""
    if not name:
        return []
    folder = Path(name).expanduser()
    folder = root / folder if not folder.is_dir() and (root / folder).is_dir() else folder
    everything = visible_files(folder)
    files = _performances([path for path in everything if path.suffix.lower() in MIDI_SUFFIXES])
    if not files:
        raise NotewrightError(f"{folder}: no MIDI files there, other than scores")
    files.sort(key=lambda path: stable_hash(path.name))
    if published := _published_splits(everything):
        if not (chosen := [path for path in files if published.get(path) == split]):
            raise NotewrightError(f"{folder}: has none of the MIDI files that its table lists for {split}")
        return chosen
    pieces = _pieces(folder, files)
    if len(set(pieces)) == 1:
        if split == "val":
            _log.warning("%s: holds one piece, so validation plays the same music as training", folder)
        return files
    wanted = groups_of_split(pieces, split)
    return [path for path, piece in zip(files, pieces, strict=True) if piece in wanted]


def piece_in(folder: Path) -> str:
    """Name the piece in a folder. ASAP may have one twice, with and without repeats, and POP909 in drafts."""
    return re.sub(r"(_no_\w+|(_extra)?_repeat|/versions)$", "", folder.as_posix())


def _performances(files: Sequence[Path]) -> list[Path]:
    """Leave out the quantised scores: ASAP's `midi_score.mid`, and any `score` beside other files."""
    scores = {path for path in files if _SCORE.search(path.stem)}
    with_others = {path.parent for path in files if path not in scores}
    scores = {path for path in scores if path.stem == "midi_score" or path.parent in with_others}
    return [path for path in files if path not in scores]


def _pieces(folder: Path, files: Sequence[Path]) -> list[str]:
    """Name each file's piece: its subfolder, or the file itself where there are not several subfolders."""
    relative = [path.relative_to(folder) for path in files]
    by_folder = len({piece_in(path.parent) for path in relative}) > 1
    return [piece_in(path.parent) if by_folder and path.parent.name else path.as_posix() for path in relative]


def _published_splits(files: Sequence[Path]) -> dict[Path, Split | None]:
    """Read each file's split from the tables that state one."""
    splits = {}
    for table in (path for path in files if _SPLIT_TABLE.fullmatch(path.name)):
        for row in read_rows(table, ("midi_filename", "split"), required=False):
            splits[table.parent / row["midi_filename"]] = PUBLISHED_SPLITS.get(row["split"])
    return splits
