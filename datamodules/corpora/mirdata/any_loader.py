"""The corpus `mirdata:NAME`: any of mirdata's loaders whose tracks have notes, f0, beats or chords."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from datamodules.corpora.base import PUBLISHED_SPLITS, Recording, Split, file_fingerprint, split_by_group
from datamodules.corpora.mirdata.choosing import Chooser
from datamodules.corpora.mirdata.indexed import DAMAGE, IndexedCorpus, Track, mirdata_module
from datamodules.corpora.mirdata.quirks import QUIRKS, Quirks
from datamodules.corpora.mirdata.track_recording import DatasetKey, MirdataRecording
from notewright.errors import NotewrightError, unknown

# By default, a track's group is the first of these attributes that it has: who performs, or else what.
_GROUP_ATTRIBUTES = (
    *("singer_id", "singer", "artist", "musician", "drummer", "player_id", "bandleader"),
    *("composer", "canonical_title", "piece", "song_id", "mtrack_id", "track_id"),
)

# The share of the groups that validate, and that test, where no split is published.
_HELD_OUT_SHARE = 0.1
_log = logging.getLogger(__name__)


class MirdataCorpus(IndexedCorpus):
    """A corpus in mirdata's layout, in a folder that is named after its loader.

    Args:
        audio: Which of a track's recordings to use, such as `audio_mic`.
        annotation: Which of a track's annotations to use, such as `notes_a2`, or a list of different kinds.
            By default, one of each kind.
        group: The attribute of a track by which the corpus is split, such as `artist` or `track_id`.
        group_pattern: In place of `group`, a regular expression that finds the group in a track's id.
        multitracks: Use the loader's multitracks (mixes) in place of its tracks (single parts).
        version: The version of the corpus, as mirdata names it.
        sustain_pedal: A note from a MIDI file lasts until the pedal is lifted.
    """

    source = "the address in mirdata's documentation"

    def __init__(
        self,
        folder: Path,
        audio: str | None = None,
        annotation: str | list[str] | None = None,
        group: str | None = None,
        group_pattern: str | None = None,
        multitracks: bool = False,
        version: str | float | None = None,
        sustain_pedal: bool = True,
    ) -> None:
        super().__init__(folder)
        self.loader, self.quirks = folder.name, QUIRKS.get(folder.name, Quirks())
        self.multitracks, self.sustain_pedal = multitracks, sustain_pedal
        self.version = self._version(version)
        self.group, self.group_pattern = group, self._pattern(group, group_pattern)
        dataset = self.dataset()
        track_class = dataset._multitrack_class if multitracks else dataset._track_class
        if track_class is None:
            raise NotewrightError(f"{self.name}: has no {'multitracks' if multitracks else 'tracks'}")
        named = [annotation] if isinstance(annotation, str) else list(annotation or ())
        self.chooser = Chooser(self.name, track_class, self.quirks, audio, named)
        self.downloads = tuple(
            self.quirks.downloads or dataset._index_data.partial_download or dataset.remotes or ()
        )
        self._published: dict[str, Split] = {}
        self._publishes_val = False
        self._left_out: Counter[str] = Counter()
        self._groupings: dict[str, None] = {}
        self._unreadable: set[str] = set()

    @property
    def name(self) -> str:
        return f"mirdata:{self.loader}"

    def how_to_get(self) -> str:
        return f"{self._command()} fetches what is public, and {self.dataset().readme} tells of the rest"

    def tracks(self, dataset: Any) -> Iterator[Track]:
        return map(dataset.multitrack, dataset.mtrack_ids) if self.multitracks else super().tracks(dataset)

    def recording(self, track: Track) -> Recording | None:
        identifier = track.mtrack_id if self.multitracks else track.track_id
        files, audio_property = self.chooser.audio(track)
        if not files:
            return None
        name, annotations = identifier.replace("/", "-"), self.chooser.annotations(track)
        split = self._published_split(track)
        if not annotations:
            self._left_out["without labels"] += 1
        elif self.quirks.is_unusable(track) or split not in (None, *PUBLISHED_SPLITS):
            self._left_out["unusable"] += 1
        else:
            if split:
                self._published[name] = PUBLISHED_SPLITS[split]
            what = identifier, self.multitracks, files, audio_property, annotations, self.sustain_pedal
            return MirdataRecording(name, self._group_of(track, identifier), self._key, *what)
        return None

    def recordings(self, split: Split) -> Sequence[Recording]:
        if not self._found and self._left_out:
            wanted = " or ".join(self.chooser.candidates)
            raise NotewrightError(
                f"{self.folder}: has audio, but no track with {wanted}; {self.how_to_get()}"
            )
        return super().recordings(split)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        if not self._published:
            return split_by_group(recordings, split, _HELD_OUT_SHARE, _HELD_OUT_SHARE)
        wanted = "train" if split == "val" and not self._publishes_val else split
        chosen = [each for each in recordings if self._published.get(each.name) == wanted]
        return (
            chosen
            if split == "test" or self._publishes_val
            else split_by_group(chosen, split, _HELD_OUT_SHARE)
        )

    def remark(self) -> str:
        split = "the published split" if self._published else f"split by {' or '.join(self._groupings)}"
        left_out = [f"{count} left out as {cause}" for cause, count in self._left_out.items()]
        is_default = self.version == mirdata_module(self.loader).INDEXES["default"]
        version = [] if is_default else [f"version {self.version}"]
        return "; ".join([*version, ", ".join(self.chooser.used), split, *left_out])

    @cached_property
    def _key(self) -> DatasetKey:
        index = Path(self.dataset().index_path)
        return DatasetKey(self.loader, self.folder, self.version, index, file_fingerprint([index]))

    def _version(self, wanted: str | float | None) -> str:
        """Return the version that is asked for, or the default unless only another's index is there."""
        indexes = mirdata_module(self.loader).INDEXES
        versions = [name for name, index in indexes.items() if not isinstance(index, str)]
        if wanted is not None:
            name = indexes[str(wanted)] if isinstance(indexes.get(str(wanted)), str) else str(wanted)
            if name not in versions:
                raise unknown(f"version of {self.name}", name, versions)
            return name
        versions.sort(key=lambda name: name != indexes["default"])
        return next(
            (name for name in versions if (self.folder / indexes[name].filename).exists()), versions[0]
        )

    def _pattern(self, group: str | None, pattern: str | None) -> re.Pattern | None:
        if group and pattern:
            raise NotewrightError(f"{self.name}: give group or group_pattern, not both")
        try:
            return None if group or not (text := pattern or self.quirks.group_pattern) else re.compile(text)
        except re.error as error:
            raise NotewrightError(f"{self.name}: group_pattern is no regular expression: {error}") from None

    def _published_split(self, track: Track) -> str | None:
        """Return the track's `split`. Some loaders only tell training tracks from test tracks."""
        if hasattr(track, "split"):
            self._publishes_val = True
            return track.split
        return {True: "train", False: "test"}.get(getattr(track, "train", None))  # type: ignore[arg-type]

    def _group_of(self, track: Track, identifier: str) -> str:
        if self.group_pattern:
            if not (found := self.group_pattern.search(identifier)):
                raise NotewrightError(
                    f"{self.name}: {self.group_pattern.pattern!r} is not in the id {identifier}; "
                    "give another group_pattern, or a group"
                )
            self._groupings[f"{self.group_pattern.pattern} in the id"] = None
            return found[found.lastindex or 0]
        attributes = [name for name in dir(track) if not name.startswith("_")]
        if self.group and self.group not in attributes:
            raise unknown(f"group of {self.name}", self.group, attributes)
        for name in [self.group] if self.group else _GROUP_ATTRIBUTES:
            if name in attributes and (value := self._attribute(track, name)):
                self._groupings[name] = None
                return value
        self._groupings["id"] = None
        return identifier

    def _attribute(self, track: Track, name: str) -> str:
        """Return an attribute as text, which is empty if the metadata do not give it."""
        try:
            value = None if name in self._unreadable else getattr(track, name)
        except DAMAGE as error:
            if self.group:
                raise
            self._unreadable.add(name)
            _log.warning(
                "%s: its metadata cannot be read, so one %s may be in two splits (%s)",
                self.folder,
                name,
                error,
            )
            return ""
        if not isinstance(value, str | int | float | list | tuple | None):
            raise NotewrightError(f"{self.name}: {name} is no name or number, so it cannot be the group")
        return "" if value is None else str(value).strip()
