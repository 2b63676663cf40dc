"""What the corpora that come through mirdata share."""

import logging
import shlex
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from datamodules.corpora.base import FileRecording, Recording, Split
from datamodules.corpora.layout import StoredCorpus, audio_files, in_any_format
from notewright.errors import NotewrightError
from notewright.formats.f0_tables import pitch_track
from notewright.formats.note_tables import notes_from_rows
from notewright.types import Labels, Notes, PitchTrack, hz_to_midi

Track = Any
"""A track of mirdata. It cannot be pickled, so recordings keep only its paths."""

# mirdata's loaders let through whatever their parsing runs into.
_DAMAGE = (
    AssertionError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    StopIteration,
    TypeError,
    ValueError,
)


class IndexedCorpus(StoredCorpus):
    """A corpus that mirdata's index lists. The index is kept in its folder, to move with the data."""

    loader: ClassVar[str]
    """The module under `mirdata.datasets`."""
    downloads: ClassVar[tuple[str, ...]] = ()
    """Which of the loader's remote files are needed, besides the index."""
    is_open: ClassVar[bool] = False
    """Whether they include the audio."""

    @abstractmethod
    def recording(self, track: Track) -> Recording | None:
        """Make a track's recording. Return None if it is left out, or its audio is not on disk."""

    def dataset(self) -> Any:
        dataset = mirdata_module(self.loader).Dataset(data_home=str(self.folder))
        beside_data = self.folder / Path(dataset.index_path).name
        if beside_data.exists() or not Path(dataset.index_path).exists():
            dataset.index_path = str(beside_data)
        return dataset

    def find(self) -> Iterator[Recording]:
        dataset = self.dataset()
        if not Path(dataset.index_path).exists():
            if not audio_files(self.folder):
                return
            raise NotewrightError(f"{dataset.index_path}: mirdata's index is missing; run {self._command()}")
        try:
            for track_id in dataset.track_ids:
                if recording := self.recording(dataset.track(track_id)):
                    yield recording
        except _DAMAGE as error:
            cause = f"its index or metadata is missing or damaged ({type(error).__name__})"
            raise NotewrightError(f"{self.folder}: {cause}; {self.how_to_get()}") from error

    def how_to_get(self) -> str:
        if self.is_open:
            return f"download it from {self.source} with {self._command()}"
        return f"{super().how_to_get()}, then run {self._command()}"

    def _command(self) -> str:
        root, name = str(self.folder.parent), self.folder.name
        return shlex.join(["notewright-run", "corpora", "--root", root, "--download", name])


class PublishedSplits(IndexedCorpus):
    """A corpus whose tracks each state their split."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.published_parts: dict[str, str] = {}

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        wanted = "validation" if split == "val" else split
        return [each for each in recordings if self.published_parts[each.name] == wanted]


@cache
def mirdata_module(name: str) -> ModuleType:
    """Import one of mirdata's loaders, without letting it change the logging."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    # With a handler in place, mirdata's import neither sets up logging nor prints.
    root.handlers = [logging.NullHandler()]
    try:
        return import_module(f"mirdata.datasets.{name}")
    except ModuleNotFoundError as error:
        raise NotewrightError(f"{name} needs a further package: pip install 'mirdata[{name}]'") from error
    finally:
        root.level, root.handlers = level, handlers


def track_recording(
    track: Track,
    group: str,
    audio_path: str | None,
    read: Callable[..., Labels],
    *label_paths: str | Path | None,
    **options: Any,
) -> FileRecording | None:
    """Make a recording whose labels are `read(*label_paths, **options)`, or None if it has no audio."""
    audio = in_any_format(Path(audio_path)) if audio_path else None
    if audio is None:
        return None
    paths = [Path(path) if path else None for path in label_paths]
    present = tuple(path for path in paths if path)
    if missing := [path for path in present if not path.is_file()]:
        raise NotewrightError(f"{missing[0]}: missing, though the audio that it labels is there")
    read_labels = partial(_read_or_explain, read, paths, options)
    return FileRecording(track.track_id, group, audio, read_labels, present, variant=repr(options))


def if_present(path: str | None) -> str | None:
    return path if path and Path(path).is_file() else None


def to_notes(path: Path, *annotations: Any) -> Notes:
    """Join mirdata's `NoteData` values, each of which is None where there are no notes."""
    rows = [
        np.column_stack(
            [each.intervals, hz_to_midi(each.pitches) if each.pitch_unit == "hz" else each.pitches]
        )
        for each in annotations
        if each is not None
    ]
    return notes_from_rows(path, np.concatenate([np.zeros((0, 3)), *rows]))


def to_f0(path: Path, annotation: Any) -> PitchTrack:
    """Convert mirdata's `F0Data`, which must be in Hz."""
    return pitch_track(path, annotation.times, annotation.frequencies * (annotation.voicing > 0))


def _read_or_explain(
    read: Callable[..., Labels], paths: list[Path | None], options: dict[str, Any]
) -> Labels:
    try:
        return read(*paths, **options)
    except _DAMAGE as error:
        names = " or ".join(str(path) for path in paths if path)
        raise NotewrightError(f"{names}: damaged, or not as the corpus was published") from error
