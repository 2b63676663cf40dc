"""Filling the cache ahead of a run, on several CPUs."""

import errno
import inspect
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from datamodules.base import TranscriptionData
from datamodules.cache import SAMPLE, CachedRecording
from datamodules.corpora.bach_violin import Movement
from datamodules.corpora.base import Recording
from datamodules.corpora.layout import MultiFileRecording
from datamodules.generated.metrical.beat_corpora import PlayedRecording, piece_of
from datamodules.generated.rendered.drums import DrumPassage
from datamodules.generated.rendered.recording import RenderedRecording
from datamodules.generated.synthetic.recordings import SyntheticRecording
from datamodules.mixture import Entry, open_mixture
from datamodules.separated import SeparatedRecording
from notewright.errors import NotewrightError
from notewright.files import nearest_existing

# The free space required, as a multiple of the audio's size. Labels and derived data take the rest.
_HEADROOM = 1.1


def recordings_of(data: TranscriptionData, settings: dict[str, Any]) -> list[CachedRecording]:
    """List each recording once, from every setting that names corpora, such as `train` and `unlabelled`."""
    classes = [each for each in type(data).mro() if issubclass(each, TranscriptionData)]
    declared = [parameter for each in classes for parameter in inspect.signature(each).parameters.values()]
    lists = {parameter.name for parameter in declared if parameter.annotation == list[Entry] | None}
    found: dict[tuple[str, str], CachedRecording] = {}
    for name, entries in settings.items():
        if name in lists and entries:
            split: Any = name if name in data.entries else "train"
            mixture = open_mixture(entries, split, data.entries, data.root, data.cache_dir, data.sample_rate)
            print(f"{name}: {mixture}", flush=True)
            found |= {(cached.key, cached.stem): cached for _, cached in mixture.items()}
    return list(found.values())


def fill(recordings: Sequence[CachedRecording], folder: Path, workers: int, dry_run: bool) -> list[str]:
    """Cache the recordings, and return an error message for each that could not be read."""
    missing = [cached for cached in recordings if not cached.is_stored()]
    print(f"{len(recordings) - len(missing)} of {len(recordings)} recordings are in {folder}.", flush=True)
    faults: list[str] = []
    sizes = dict(_each(_bytes_to_add, missing, workers, "Measuring", faults))
    needed = sum(sizes.values())
    free = shutil.disk_usage(nearest_existing(folder)).free
    if sizes:
        print(f"{len(sizes)} more take about {_size(needed)}, and {_size(free)} are free.", flush=True)
    if needed * _HEADROOM > free:
        raise NotewrightError(
            f"{folder}: {_size(needed * _HEADROOM)} must be free; make room, or give another --data.cache_dir"
        )
    if sizes and not dry_run:
        readable = [missing[number] for number in sorted(sizes, key=sizes.__getitem__, reverse=True)]
        print(f"Cached {len(dict(_each(_store, readable, workers, 'Caching', faults)))} recordings.")
    return sorted(faults)


def _bytes_to_add(cached: CachedRecording) -> int:
    return round(_duration_s(cached.recording) * cached.sample_rate) * SAMPLE.itemsize


def _duration_s(recording: Recording) -> float:
    """Return a recording's duration without rendering, mixing or separating it."""
    match recording:
        case SyntheticRecording() | DrumPassage() | Movement():
            return recording.duration_s
        case PlayedRecording():
            return recording.duration_s or piece_of(recording).duration_s
        case RenderedRecording():
            return recording.recipe.duration_s
        case MultiFileRecording():
            return _duration_s(recording.base)
        case SeparatedRecording():
            return _duration_s(recording.original)
    return recording.audio().measured_duration_s()


def _store(cached: CachedRecording) -> int:
    cached.labels()
    return cached.length()


def _each(
    task: Callable[[CachedRecording], int],
    recordings: list[CachedRecording],
    workers: int,
    title: str,
    faults: list[str],
) -> Iterator[tuple[int, int]]:
    """Run `task` on each recording, and yield its number and result when ready. Errors go to `faults`."""
    workers = min(workers, len(recordings))
    results = DataLoader(
        _Tasks(task, recordings), batch_size=None, num_workers=workers if workers > 1 else 0, in_order=False
    )
    pause_s = 0.1 if sys.stderr.isatty() else 30  # A batch job's log gets a line now and then.
    for number, result in tqdm(
        results, title, unit=" recordings", mininterval=pause_s, disable=not recordings
    ):
        if isinstance(result, str):
            faults.append(result)
        else:
            yield number, result


class _Tasks(Dataset):
    def __init__(self, task: Callable[[CachedRecording], int], recordings: list[CachedRecording]) -> None:
        self.task, self.recordings = task, recordings

    def __len__(self) -> int:
        return len(self.recordings)

    def __getitem__(self, number: int) -> tuple[int, int | str]:
        cached = self.recordings[number]
        try:
            return number, self.task(cached)
        except NotewrightError as error:
            return number, str(error)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT) or str(cached.folder) in str(error.filename):
                raise NotewrightError(f"{cached.folder}: {error.strerror}") from error
            return number, f"{error.filename or cached.recording.name}: {error.strerror}"


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
