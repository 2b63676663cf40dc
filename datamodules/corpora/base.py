"""What a corpus and a recording are, and how corpora are split."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

from notewright.audio import Audio
from notewright.types import Labels

Split = Literal["train", "val", "test"]
Stem = Literal["mix", "voice", "accompaniment", "drumless"]
PUBLISHED_SPLITS: dict[str, Split] = {"train": "train", "validation": "val", "test": "test"}
"""The names that published tables give the splits."""


class Recording(ABC):
    """Audio with its labels. It is cheap to make and can be pickled, as both are read only on demand."""

    name: str
    """Unique within its corpus."""
    group: str
    """The singer, player or piece. No group is in two splits."""
    stems: tuple[Stem, ...] = ("mix",)
    """`mix` is the recording as it is heard, also for a solo. Some corpora have its parts as well."""
    may_lack_labels = False
    """Its corpus has some kinds of label for only some recordings, so a task may leave this one out."""

    @abstractmethod
    def audio(self, stem: Stem = "mix") -> Audio: ...

    @abstractmethod
    def labels(self) -> Labels: ...

    @abstractmethod
    def fingerprint(self) -> str:
        """Return a text that changes whenever the audio or the labels would. It keys the cache."""


@dataclass
class FileRecording(Recording):
    """A recording whose audio is one file, and whose labels come from calling `read_labels`."""

    name: str
    group: str
    path: Path
    read_labels: Callable[[], Labels]
    label_paths: tuple[Path, ...] = ()
    karaoke: bool = False
    """The accompaniment is on the left channel and the voice on the right."""
    variant: str = ""
    """Whatever besides the files decides the labels: options and corrections."""

    def __post_init__(self) -> None:
        if self.karaoke:
            self.stems = ("mix", "voice", "accompaniment")

    def audio(self, stem: Stem = "mix") -> Audio:
        return Audio.from_file(self.path, channel={"mix": None, "accompaniment": 0, "voice": 1}[stem])

    def labels(self) -> Labels:
        return self.read_labels()

    def fingerprint(self) -> str:
        return file_fingerprint([self.path, *self.label_paths]) + self.variant


class Corpus(ABC):
    """A set of recordings in splits. The constructor takes its folder, then the options of a config entry."""

    source: ClassVar[str]
    """Where to get it, for the error that says it is missing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @abstractmethod
    def recordings(self, split: Split) -> Sequence[Recording]:
        """Return a split's recordings, always in the same order. A missing corpus raises NotewrightError."""

    def remark(self) -> str:
        """Say what was chosen or left out without being asked, once the recordings have been listed."""
        return ""


def file_fingerprint(paths: Iterable[Path]) -> str:
    """Describe files by path, size and time of change."""
    return "|".join(f"{path.resolve()}:{path.stat().st_size}:{path.stat().st_mtime_ns}" for path in paths)


def stable_hash(text: str) -> int:
    """Hash a text to 64 bits that are the same in every process, unlike Python's `hash`."""
    return int.from_bytes(hashlib.sha256(text.encode(errors="surrogateescape")).digest()[:8])


def split_by_group(
    recordings: Sequence[Recording], split: Split, val_share: float = 0.1, test_share: float = 0.0
) -> list[Recording]:
    """Return one split of the recordings. The groups are ordered by hash, so no seed is involved.

    Each share above 0 holds out at least one group, as long as one is left to train on.
    """
    chosen = groups_of_split((recording.group for recording in recordings), split, val_share, test_share)
    return [recording for recording in recordings if recording.group in chosen]


def groups_of_split(
    names: Iterable[str], split: Split, val_share: float = 0.1, test_share: float = 0.0
) -> set[str]:
    """Return the groups that `split_by_group` puts in a split."""
    groups = sorted(set(names), key=stable_hash)
    parts: dict[Split, list[str]] = {}
    shares: dict[Split, float] = {"test": test_share, "val": val_share}
    total = len(groups)
    for name, share in shares.items():
        count = max(0, min(max(1, round(share * total)), len(groups) - 1)) if share else 0
        parts[name], groups = groups[:count], groups[count:]
    return set(parts.get(split, groups))
