"""One track or multitrack of any of mirdata's loaders, as a recording."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from datamodules.corpora.base import Recording, Stem, file_fingerprint
from datamodules.corpora.layout import mixed_files
from datamodules.corpora.mirdata.conversion import CONVERTERS
from datamodules.corpora.mirdata.indexed import DAMAGE, Track, mirdata_module
from datamodules.corpora.mirdata.properties import properties_of
from datamodules.corpora.mirdata.quirks import QUIRKS, Quirks
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.types import Labels, Notes


@dataclass(frozen=True)
class DatasetKey:
    """All that it takes to open a dataset again in another process, since mirdata's cannot be pickled."""

    loader: str
    folder: Path
    version: str
    index_path: Path
    index_fingerprint: str


@dataclass(frozen=True)
class Annotation:
    """One property of a track or multitrack, with the files that it is read from."""

    name: str
    kind: str
    """The field of `Labels` that it fills."""
    paths: tuple[Path, ...]
    track_id: str | None = None
    """The track that has it, if that is one of the multitrack's and not the recording itself."""


@dataclass
class MirdataRecording(Recording):
    name: str
    group: str
    dataset: DatasetKey
    id: str
    is_multitrack: bool
    files: tuple[Path, ...]
    """The audio. Several files are mixed."""
    audio_property: str | None
    """The track's property that gives the audio, where that is not simply the files."""
    annotations: tuple[Annotation, ...]
    sustain_pedal: bool

    may_lack_labels = True

    def __post_init__(self) -> None:
        if self._quirks.karaoke and not self.audio_property:
            self.stems = ("mix", "voice", "accompaniment")

    def audio(self, stem: Stem = "mix") -> Audio:
        if self.audio_property:
            samples, sample_rate = self._call(self.files, getattr, self._track(), self.audio_property)
            return Audio.from_array(samples.T, sample_rate)
        if len(self.files) > 1:
            return mixed_files(self.files)
        return Audio.from_file(self.files[0], channel={"mix": None, "accompaniment": 0, "voice": 1}[stem])

    def labels(self) -> Labels:
        found: dict[str, Any] = {}
        for each in self.annotations:
            value = self._call(each.paths, self._read, each)
            if value is not None:
                # Only notes come more than once: from each track of a multitrack.
                found[each.kind] = Notes([*found[each.kind], *value]) if each.kind in found else value
        return Labels(**found)

    def fingerprint(self) -> str:
        paths = [*self.files, *(path for each in self.annotations for path in each.paths)]
        options = self.dataset.loader, [each.name for each in self.annotations], self.audio_property
        return f"{file_fingerprint(paths)}|{options}|{self.sustain_pedal}"

    @property
    def _quirks(self) -> Quirks:
        return QUIRKS.get(self.dataset.loader, Quirks())

    def _track(self, track_id: str | None = None) -> Track:
        dataset = open_dataset(self.dataset)
        if self.is_multitrack and track_id is None:
            return dataset.multitrack(self.id)
        return dataset.track(track_id or self.id)

    def _read(self, annotation: Annotation) -> Any:
        track, path = self._track(annotation.track_id), (*annotation.paths, self.dataset.folder)[0]
        if annotation.name in self._quirks.readers:
            return self._quirks.readers[annotation.name][1](track)
        if "load_notes_from_midi" in properties_of(track.__class__)[annotation.name].mentions:
            return self._quirks.read_midi(path, self.sustain_pedal)
        value = getattr(track, annotation.name)
        return None if value is None else CONVERTERS[annotation.kind](path, value)

    def _call(self, paths: tuple[Path, ...], read: Any, *arguments: Any) -> Any:
        """Call one of mirdata's readers, and name the file if it fails."""
        try:
            return read(*arguments)
        except DAMAGE as error:
            where = paths[0] if len(paths) == 1 else f"{self.dataset.folder}: {self.id}"
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            raise NotewrightError(
                f"{where}: damaged, or not as the corpus was published ({cause})"
            ) from error


@lru_cache(maxsize=8)
def open_dataset(key: DatasetKey) -> Any:
    """Open a dataset. It is remembered, so that its index and metadata are parsed once in a process."""
    dataset = mirdata_module(key.loader).Dataset(data_home=str(key.folder), version=key.version)
    dataset.index_path = str(key.index_path)
    return dataset
