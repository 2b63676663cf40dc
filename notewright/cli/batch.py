"""Finds the recordings that a command line names, and gives each an output name of its own."""

import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from notewright.audio import AUDIO_SUFFIXES, Audio
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.outputs import ENDINGS

# Source code and READMEs have these endings too, so such a file is opened to see if it is audio.
_DOUBTFUL_SUFFIXES = ("", ".ts", ".dts")
_MOST_KINDS_SHOWN = 5


@dataclass(frozen=True)
class Job:
    """One input file, and where its outputs go."""

    source: Path
    stem: Path
    """The outputs' path without an ending, within the output folder."""


def find_jobs(inputs: Iterable[Path]) -> tuple[list[Job], list[Path], list[Path]]:
    """Return the recordings, the folders that hold none, and the folders' other files.

    A folder's subfolders are kept in the stems.
    """
    jobs: list[Job] = []
    empty, seen = [], set()
    for given in inputs:
        if os.path.isdir(given):  # noqa: PTH112 (Path.is_dir raises for an unreadable parent.)
            files = visible_files(given)
            seen |= set(map(_location, files))
            found = [
                Job(path, path.relative_to(given).with_suffix("")) for path in files if _is_recording(path)
            ]
            empty += [] if found else [given]
        else:
            found = [Job(given, Path(given.stem if given.suffix.lower() in AUDIO_SUFFIXES else given.name))]
        jobs += found
    return with_own_names(jobs), empty, sorted(seen - {_location(job.source) for job in jobs})


def with_own_names(jobs: list[Job]) -> list[Job]:
    """Return one job for each file, with the stems changed where several would write the same outputs."""
    once: dict[Path, Job] = {}
    for job in jobs:
        once.setdefault(_location(job.source), job)
    named = list(once.values())
    for rename in (_with_folders, _with_suffixes):
        named = _renamed_where_equal(named, rename)
    while (numbered := _renamed_where_equal(named, _with_numbers)) != named:
        named = numbered
    return named


def passed_over(files: list[Path]) -> str:
    """Return the line that counts the files which were not taken for recordings."""
    kinds = Counter(sorted(_kind(path) or "with no extension" for path in files))
    shown = [f"{count} {kind}" for kind, count in kinds.most_common(_MOST_KINDS_SHOWN)]
    shown += ["..."] * (len(kinds) > len(shown))
    return f"passed over {len(files)} other file{'s' * (len(files) != 1)}: {', '.join(shown)}"


def _kind(path: Path) -> str:
    """Return a file's ending. The sonifications of an earlier run count as a kind of their own."""
    return ENDINGS["wav"] if path.name.endswith(ENDINGS["wav"]) else path.suffix.lower()


def _is_recording(path: Path) -> bool:
    if _kind(path) not in _DOUBTFUL_SUFFIXES:
        return _kind(path) in AUDIO_SUFFIXES
    try:
        Audio.from_file(path)
    except NotewrightError:
        return False
    return True


def _location(path: Path) -> Path:
    """Return the path with its folders resolved, so that one file named twice is seen as one."""
    return Path(os.path.realpath(path.parent), path.name)


def _renamed_where_equal(jobs: list[Job], rename: Callable[[list[Job]], list[Path]]) -> list[Job]:
    """Apply `rename` to each group of jobs that share a stem.

    Stems are compared as macOS and Windows compare them. The result does not depend on the order of the
    inputs.
    """
    groups = defaultdict(list)
    for job in sorted(jobs, key=lambda job: _location(job.source)):
        groups[unicodedata.normalize("NFC", str(job.stem)).casefold()].append(job)
    clashes = (group for group in groups.values() if len(group) > 1)
    stems = {job: stem for group in clashes for job, stem in zip(group, rename(group), strict=True)}
    return [replace(job, stem=stems.get(job, job.stem)) for job in jobs]


def _with_folders(group: list[Job]) -> list[Path]:
    """Return stems that start with the folders in which the sources' paths differ."""
    parents = [_location(job.source).parent.parts for job in group]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*parents, strict=False))))
    if all(len(parts) == shared for parts in parents):
        return [job.stem for job in group]
    return [Path(*parts[max(shared, 1) :], job.stem.name) for job, parts in zip(group, parents, strict=True)]


def _with_suffixes(group: list[Job]) -> list[Path]:
    return [job.stem.with_name(job.source.name) for job in group]


def _with_numbers(group: list[Job]) -> list[Path]:
    return [job.stem.with_name(f"{job.stem.name}-{number}") for number, job in enumerate(group, 1)]
