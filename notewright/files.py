"""Lists files, and writes one so that it is either whole or absent."""

import os
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a hidden sibling with the same suffix, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
