"""What the corpora that come through mirdata share."""

import csv
import logging
import pkgutil
import shlex
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

from datamodules.corpora.base import FileRecording, Recording, Split
from datamodules.corpora.layout import StoredCorpus, audio_files, in_any_format
from notewright.errors import NotewrightError
from notewright.types import Labels

Track = Any
"""A track of mirdata. It cannot be pickled, so recordings keep only its paths."""

# mirdata's loaders let through whatever their parsing runs into.
DAMAGE = (
    AssertionError,
    AttributeError,
    BadZipFile,
    csv.Error,
    ExpatError,
    EOFError,
    LookupError,
    OSError,
    StopIteration,
    TypeError,
    ValueError,
)


class IndexedCorpus(StoredCorpus):
    """A corpus that mirdata's index lists. The index is kept in its folder, to move with the data."""

    loader: str
    """The module under `mirdata.datasets`."""
    version = "default"
    downloads: tuple[str, ...] = ()
    """Which of the loader's remote files are needed, besides the index."""
    is_open: ClassVar[bool] = False
    """Whether they include the audio."""

    @abstractmethod
    def recording(self, track: Track) -> Recording | None:
        """Make a track's recording. Return None if it is left out, or its audio is not on disk."""

    @property
    def name(self) -> str:
        """The name by which a config or `--download` asks for it."""
        return self.folder.name

    def tracks(self, dataset: Any) -> Iterator[Track]:
        return map(dataset.track, dataset.track_ids)

    def dataset(self) -> Any:
        """Open mirdata's dataset, with the index in the folder unless only mirdata itself has one."""
        dataset = mirdata_module(self.loader).Dataset(data_home=str(self.folder), version=self.version)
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
            for track in self.tracks(dataset):
                if recording := self.recording(track):
                    yield recording
        except DAMAGE as error:
            cause = f"its index or metadata is missing or damaged ({type(error).__name__})"
            raise NotewrightError(f"{self.folder}: {cause}; {self.how_to_get()}") from error

    def how_to_get(self) -> str:
        if self.is_open:
            return f"download it from {self.source} with {self._command()}"
        return f"{super().how_to_get()}, then run {self._command()}"

    def _command(self) -> str:
        root = str(self.folder.parent)
        return shlex.join(["notewright-run", "corpora", "--root", root, "--download", self.name])


class PublishedSplits(IndexedCorpus):
    """A corpus whose tracks each state their split."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.published_parts: dict[str, str] = {}

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        wanted = "validation" if split == "val" else split
        return [each for each in recordings if self.published_parts[each.name] == wanted]


@cache
def loader_names() -> list[str]:
    """List mirdata's loaders, without importing it."""
    spec = find_spec("mirdata")
    folders = [f"{folder}/datasets" for folder in (spec and spec.submodule_search_locations) or ()]
    return [module.name for module in pkgutil.iter_modules(folders)]


@cache
def mirdata_module(name: str) -> ModuleType:
    """Import one of mirdata's loaders, without letting it change the logging."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    # With a handler in place, mirdata's import neither sets up logging nor prints.
    root.handlers = [logging.NullHandler()]
    try:
        return import_module(f"mirdata.datasets.{name}")
    except ImportError as error:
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
    name = getattr(track, "track_id", None) or track.mtrack_id
    return FileRecording(name, group, audio, read_labels, present, variant=repr(options))


def if_present(path: str | None) -> str | None:
    return path if path and Path(path).is_file() else None


def _read_or_explain(
    read: Callable[..., Labels], paths: list[Path | None], options: dict[str, Any]
) -> Labels:
    try:
        return read(*paths, **options)
    except DAMAGE as error:
        names = " or ".join(str(path) for path in paths if path)
        raise NotewrightError(f"{names}: damaged, or not as the corpus was published") from error
