"""From the files and folders on the command line to recordings that each have a name of their own."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from notewright.audio import AUDIO_SUFFIXES
from notewright.files import visible_files
from notewright.formats.outputs import ENDINGS


@dataclass(frozen=True)
class Job:
    source: Path
    stem: Path
    """The outputs' path without an ending, within the output folder."""


def find_jobs(inputs: Iterable[Path]) -> tuple[list[Job], list[Path]]:
    """The recordings, and the folders that hold none. A folder's subfolders are kept in the stems."""
    jobs: dict[Path, Job] = {}
    empty = []
    for given in inputs:
        if os.path.isdir(given):  # noqa: PTH112 (Path.is_dir raises for an unreadable parent.)
            found = [Job(path, path.relative_to(given).with_suffix("")) for path in _recordings(given)]
            empty += [] if found else [given]
        else:
            found = [Job(given, Path(given.stem if given.suffix.lower() in AUDIO_SUFFIXES else given.name))]
        for job in found:
            jobs.setdefault(_location(job.source), job)
    named = list(jobs.values())
    for rename in (_with_folders, _with_suffixes):
        named = _renamed_where_equal(named, rename)
    while (numbered := _renamed_where_equal(named, _with_numbers)) != named:
        named = numbered
    return named, empty


def _recordings(folder: Path) -> list[Path]:
    """Without the sonifications of an earlier run."""
    audio = (path for path in visible_files(folder) if path.suffix.lower() in AUDIO_SUFFIXES)
    return [path for path in audio if not path.name.endswith(ENDINGS["wav"])]


def _location(path: Path) -> Path:
    return Path(os.path.realpath(path.parent), path.name)


def _renamed_where_equal(jobs: list[Job], rename: Callable[[list[Job]], list[Path]]) -> list[Job]:
    """Names are compared as on macOS and Windows, and the result does not depend on the order of inputs."""
    groups = defaultdict(list)
    for job in sorted(jobs, key=lambda job: _location(job.source)):
        groups[unicodedata.normalize("NFC", str(job.stem)).casefold()].append(job)
    clashes = (group for group in groups.values() if len(group) > 1)
    stems = {job: stem for group in clashes for job, stem in zip(group, rename(group), strict=True)}
    return [replace(job, stem=stems.get(job, job.stem)) for job in jobs]


def _with_folders(group: list[Job]) -> list[Path]:
    parents = [_location(job.source).parent.parts for job in group]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*parents, strict=False))))
    if all(len(parts) == shared for parts in parents):
        return [job.stem for job in group]
    return [Path(*parts[max(shared, 1) :], job.stem.name) for job, parts in zip(group, parents, strict=True)]


def _with_suffixes(group: list[Job]) -> list[Path]:
    return [job.stem.with_name(job.source.name) for job in group]


def _with_numbers(group: list[Job]) -> list[Path]:
    return [job.stem.with_name(f"{job.stem.name}-{number}") for number, job in enumerate(group, 1)]
