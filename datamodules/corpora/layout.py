"""What the readers of corpora on disk share: finding files in any audio format, and missing corpora."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from datamodules.corpora.base import (
    Corpus,
    FileRecording,
    Recording,
    Split,
    Stem,
    file_fingerprint,
    split_by_group,
)
from notewright.audio import AUDIO_SUFFIXES, Audio
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.tables import read_table
from notewright.formats.text import read_text
from notewright.types import Labels, Notes

# The rate at which the files of one stem are added up.
_MIXING_RATE = 44_100


class StoredCorpus(Corpus):
    """A corpus that is read from its folder. Without `test_groups` it has no test part."""

    test_groups: Collection[str] = ()

    @abstractmethod
    def find(self) -> Iterable[Recording]:
        """Yield every recording that is on disk."""

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        """Choose one split's recordings: `test_groups` for testing, and a tenth of the rest to validate."""
        chosen = [each for each in recordings if (each.group in self.test_groups) == (split == "test")]
        return chosen if split == "test" else split_by_group(chosen, split)

    def recordings(self, split: Split) -> Sequence[Recording]:
        if not self._found:
            raise NotewrightError(f"{self.folder}: no recordings found there; {self.how_to_get()}")
        return self.part(self._found, split)

    def how_to_get(self) -> str:
        return f"get them from {self.source}"

    @cached_property
    def _found(self) -> list[Recording]:
        return sorted(self.find(), key=lambda recording: recording.name) if self.folder.is_dir() else []


class EvaluationCorpus(StoredCorpus):
    """A corpus that is published for testing only."""

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        return recordings if split == "test" else []


@dataclass
class MultiFileRecording(Recording):
    """The recording `base`, with stems that are files of their own or the mean of several."""

    base: FileRecording
    files: dict[Stem, tuple[Path, ...]]

    def __post_init__(self) -> None:
        self.name, self.group = self.base.name, self.base.group
        self.stems = tuple(dict.fromkeys([*self.base.stems, *self.files]))

    def audio(self, stem: Stem = "mix") -> Audio:
        paths = self.files.get(stem, ())
        if len(paths) < 2:
            return Audio.from_file(paths[0]) if paths else self.base.audio(stem)
        return mixed_files(paths)

    def labels(self) -> Labels:
        return self.base.labels()

    def fingerprint(self) -> str:
        return self.base.fingerprint() + file_fingerprint(
            path for paths in self.files.values() for path in paths
        )


def mixed_files(paths: Sequence[Path]) -> Audio:
    """Return the mean of several audio files, as long as the longest."""
    total = np.zeros(0, np.float32)
    for path in paths:
        part = Audio.from_file(path).samples(_MIXING_RATE)
        total = np.pad(total, (0, max(len(part) - len(total), 0)))
        total[: len(part)] += part / len(paths)
    return Audio.from_array(total, _MIXING_RATE)


def audio_files(folder: Path) -> list[Path]:
    """List the audio at any depth. Of files that differ only in their suffix, one is kept."""
    found = [path for path in visible_files(folder) if path.suffix.lower() in AUDIO_SUFFIXES]
    found.sort(key=lambda path: AUDIO_SUFFIXES.index(path.suffix.lower()), reverse=True)
    return sorted({path.with_suffix(""): path for path in found}.values())


def in_any_format(path: Path) -> Path | None:
    """Return `path` if it exists, or else the same recording re-encoded beside it."""
    others = (path.with_suffix(case(suffix)) for case in (str.lower, str.upper) for suffix in AUDIO_SUFFIXES)
    return path if path.is_file() else next(filter(Path.is_file, others), None)


def with_labels(folder: Path, *endings: str, audio_ending: str = "") -> list[tuple[Path, Path]]:
    """Pair each audio file with the file of its stem plus the first of `endings` that exists.

    A label file beside the audio is preferred to one elsewhere in the folder.
    """
    files = visible_files(folder)
    beside = {(path.parent, path.name.lower()): path for path in files}
    anywhere = {path.name.lower(): path for path in files}
    pairs = []
    for audio in audio_files(folder):
        names = [(audio.stem.removesuffix(audio_ending) + ending).lower() for ending in endings]
        labels = (beside.get((audio.parent, name)) or anywhere.get(name) for name in names)
        if audio.stem.endswith(audio_ending) and (label := next(filter(None, labels), None)):
            pairs.append((audio, label))
    return pairs


def labelled(
    name: str, group: str, audio: Path, label: Path, read: Callable[..., Labels], **options: Any
) -> FileRecording:
    """Make a recording whose labels are `read(label, **options)`."""
    return FileRecording(name, group, audio, partial(read, label, **options), (label,), variant=repr(options))


def read_rows(path: Path, columns: Sequence[str], required: bool = True) -> list[dict[str, str]]:
    """Read a table's rows by the names in its heading. Lacking `columns` is an error if `required`."""
    table = read_table(path)
    for number, cells in enumerate(table.rows):
        if set(columns) <= set(heading := [cell.lower() for cell in cells]):
            rows = table.from_row(number + 1).rows
            return [dict(zip_longest(heading, row[: len(heading)], fillvalue="")) for row in rows]
    if required:
        raise NotewrightError(
            f"{path}: not the table that was published, with the columns {', '.join(columns)}"
        )
    return []


def read_yaml(path: Path) -> Any:
    try:
        return yaml.load(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError:
        raise NotewrightError(f"{path}: not valid YAML") from None


def moved(notes: Notes, seconds: float = 0.0, semitones: float = 0.0) -> Notes:
    """Shift notes in time and pitch. Those that would end before the audio starts are left out."""
    return Notes(
        replace(
            note,
            onset_s=max(note.onset_s + seconds, 0.0),
            offset_s=note.offset_s + seconds,
            pitch_midi=note.pitch_midi + semitones,
        )
        for note in notes
        if note.offset_s + seconds > 0
    )
