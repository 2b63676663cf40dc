"""Arrays that are slow to compute from recordings (statistics, features, pseudo-labels), kept in the cache.

An entry is named after a hash of all that made it, so a change to any of that gives a new entry.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np
from torch import nn

from datamodules.cache import CachedRecording
from notewright.files import atomic_path

# Raise it when a change to the code that computes any entry makes the stored ones stale.
_VERSION = 1


@dataclass(frozen=True)
class Derived:
    """One entry of the cache, which holds one array or several."""

    path: Path
    """The file of its first array."""

    @classmethod
    def of(cls, name: str, recordings: Sequence[CachedRecording], made_with: object) -> "Derived":
        """Name the entry for what is computed from `recordings`.

        The `repr` of `made_with` must state all else that decides it: settings, digests of weights, and the
        `identity` of any other recording that is read.
        """
        key = repr((_VERSION, [cached.identity for cached in recordings], made_with))
        digest = hashlib.sha256(key.encode(errors="surrogateescape")).hexdigest()[:32]
        return cls(recordings[0].folder / f"{name}-{digest}.npy")

    def store(self, compute: Callable[[], Sequence[np.ndarray]]) -> None:
        """Compute and write the arrays, unless they are stored already."""
        if not self.path.exists():
            # The first array is written last, because its file marks the entry as complete.
            for number, array in reversed(list(enumerate(compute()))):
                with atomic_path(self._file(number)) as partial:
                    np.save(partial, array)

    def load(self, map_first: bool = False) -> list[np.ndarray]:
        """Read the arrays. `map_first` maps the first into memory, for reading small parts of a large one."""
        others = takewhile(Path.exists, map(self._file, count(1)))
        return [np.asarray(np.load(self.path, mmap_mode="r" if map_first else None)), *map(np.load, others)]

    def array(self, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the entry's only array, and compute it first if it is not stored."""
        self.store(lambda: [compute()])
        return np.load(self.path)

    def _file(self, number: int) -> Path:
        return self.path.with_suffix(f".{number}.npy") if number else self.path


def weights_digest(network: nn.Module) -> str:
    """Hash a network's parameters and buffers."""
    return _digest(values.cpu().numpy().tobytes() for values in network.state_dict().values())


def files_digest(paths: Iterable[Path]) -> str:
    """Hash the contents of files."""
    return _digest(path.read_bytes() for path in paths)


def _digest(blocks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.hexdigest()
