"""Lists files, and writes one so that it is either whole or absent."""

import os
import re
import time
import unicodedata
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

# A partial file's name holds a random part, then its writer's machine and process. Earlier releases wrote
# only the first.
_PARTIAL_NAME = re.compile(r"\.partial-[0-9a-f]{12}(?:-([0-9a-f]{8})-(\d{1,9}))?(?:\.|$)")
# A partial file whose writer cannot be looked up is removed once it has not changed for this long.
_ABANDONED_AFTER_S = 3600


@contextmanager
def atomic_path(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield a hidden sibling with the same suffix, which becomes `path` if the block succeeds.

    Without `overwrite`, FileExistsError is raised if `path` exists by then, even if another process made it
    a moment before. The first write into a folder removes the partial files that killed runs left there.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned_files(path.parent.absolute())
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}-{_machine()}-{os.getpid()}{path.suffix}")
    try:
        yield partial
        if overwrite:
            partial.replace(path)
        else:
            _publish_new(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _publish_new(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network drives have no hard links, so the name is reserved first.
        path.touch(exist_ok=False)
        partial.replace(path)


@cache
def _remove_abandoned_files(folder: Path) -> None:
    for partial in folder.glob(".partial-*"):
        if name := _PARTIAL_NAME.match(partial.name):
            with suppress(OSError):  # It may be another user's, or just finished.
                if name[1] == _machine() and os.name == "posix":
                    is_abandoned = not _is_running(int(name[2]))
                else:
                    is_abandoned = time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_S
                if is_abandoned:
                    partial.unlink()


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)  # On POSIX, signal 0 only checks that the process exists.
    except ProcessLookupError:
        return False
    return True


@cache
def _machine() -> str:
    """Return a tag shared by the processes that see each other's ids: one host's, or one container's."""
    where = os.uname().nodename if os.name == "posix" else ""
    with suppress(OSError):
        where += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(os.fsencode(where)):08x}"


def visible_files(folder: Path) -> list[Path]:
    """List the files at any depth, also through links.

    Hidden files, such as macOS's `._name` copies, are left out.
    """
    files, seen = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        seen.add(Path(parent).resolve())
        folders[:] = sorted(f for f in folders if f[0] != "." and Path(parent, f).resolve() not in seen)
        files += [Path(parent, name) for name in names if name[0] != "."]
    return sorted(files)


def nearest_existing(folder: Path) -> Path:
    """Return the folder if it exists, or else its nearest parent that does."""
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


def printable(text: str) -> str:
    """Return `text` on one line, with control characters and a file name's undecodable bytes escaped."""
    unsafe = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in unsafe else char for char in text)
