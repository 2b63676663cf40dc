"""Remembers how a run divided its folders, and which recordings its weights have seen."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from datamodules.cache import CachedRecording
from datamodules.corpora.base import Recording, Split

# A recording is recognised under another name or path by this many stretches of this many samples.
_STRETCHES, _STRETCH_SAMPLES = 4, 2048


class KeptSplit:
    """The part of a checkpoint that says what its run did with each recording."""

    def __init__(self, stored: Mapping[str, Any] | None = None) -> None:
        stored = stored or {}
        self.folders: dict[str, dict[str, Split]] = dict(stored.get("folders", {}))
        """For each folder that was trained on, the split of each of its groups."""
        self.seen: dict[str, Split] = dict(stored.get("seen", {}))
        """`train` or `val`, under each of a recording's two ids."""
        self._restored = set(self.folders)

    def as_primitives(self) -> dict[str, Any]:
        return {"folders": self.folders, "seen": self.seen}

    def keep(self, folder: Path, parts: Mapping[Split, Sequence[Recording]]) -> None:
        """Store how a folder has been divided."""
        self.folders[str(folder)] = {each.group: split for split, part in parts.items() for each in part}
        self._restored.discard(str(folder))

    def part(
        self, folder: Path, whole: Sequence[Recording], wanted: Split, uses: Collection[Split]
    ) -> list[Recording] | None:
        """Return a folder's recordings for one split as an earlier command divided it, or None if none did.

        A group that has been added since is trained on by a fit, and counts as held out for a test. If
        nothing is held out, a test gets the whole folder, and `role` tells that it has been seen.
        """
        groups = self.folders[str(folder)] if str(folder) in self._restored else None
        if groups is None or (wanted != "test" and "val" in uses and "val" not in groups.values()):
            return None
        for_new_groups = "test" if wanted == "test" else "train"
        found = [each for each in whole if groups.get(each.group, for_new_groups) == wanted]
        if wanted == "train":
            groups |= {each.group: wanted for each in found}
        return list(whole) if wanted == "test" and not found else found

    def note(self, cached: CachedRecording, split: Split) -> None:
        """Record that the weights are trained or validated on a recording."""
        for identity in _ids(cached):
            if self.seen.get(identity) != "train":
                self.seen[identity] = split

    def role(self, cached: CachedRecording) -> Split | None:
        """Return `train` or `val` if the weights have seen this recording, or a copy of it."""
        roles = {self.seen.get(identity) for identity in _ids(cached)} if self.seen else set()
        return "train" if "train" in roles else "val" if "val" in roles else None


def _ids(cached: CachedRecording) -> list[str]:
    """Identify a recording by its files, which covers its stems, and by its sound, which covers copies."""
    if not cached.is_stored():  # A model that reads notes never needs the audio of its training data.
        return [cached.key[:16]]
    length = cached.length()
    starts = (length * (2 * number + 1) // (2 * _STRETCHES) for number in range(_STRETCHES))
    stretches = [cached.read(start, _STRETCH_SAMPLES) for start in starts]
    sound = hashlib.sha256(str(length).encode() + b"".join(each.tobytes() for each in stretches)).hexdigest()
    return [cached.key[:16], sound[:16]] if any(each.any() for each in stretches) else [cached.key[:16]]
