"""From the entries of `data.train`, `data.val` or `data.test` to a weighted mixture of recordings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from datamodules.cache import CachedRecording
from datamodules.corpora.base import Corpus, Recording, Split, Stem, split_by_group, stable_hash
from datamodules.corpora.folder import FolderCorpus
from datamodules.corpora.own_corpus import OwnCorpus
from datamodules.corpora.registry import corpus_folder, is_named, open_corpus
from datamodules.kept_split import KeptSplit
from datamodules.separated import SeparatedRecording
from notewright import settings
from notewright.errors import NotewrightError
from notewright.models.own import OwnPart

Entry = str | dict[str, Any]
_SPLITS: tuple[Split, ...] = ("train", "val", "test")
# The share of a folder's groups held out for validation, and again for testing, if it is also trained on.
_FOLDER_HELD_OUT_SHARE = 0.15


@dataclass(frozen=True)
class Choice:
    """The keys that any entry may have. Its other keys are options of the corpus."""

    corpus: str
    weight: float = 1.0
    stem: Stem = "mix"
    split: Literal["train", "val", "test", "all"] | None = None
    """The part to take, if not the one that the list is named after."""
    limit: int | None = None
    """Use only this many recordings, always the same ones."""
    label: str | None = None
    """The name under which its scores are reported."""
    separate: bool | str = False
    """Use only the voice, separated by Demucs: true for torchaudio's download, or the path of its weights."""

    def __post_init__(self) -> None:
        if self.weight <= 0 or (self.limit is not None and self.limit < 1):
            raise NotewrightError(f"{self.corpus}: weight and limit must be above 0")


@dataclass
class Source:
    """The recordings of one entry, with the label under which they are reported and their weight."""

    label: str
    weight: float
    recordings: list[CachedRecording]
    remark: str = ""
    """What the corpus chose or left out without being asked."""
    is_own: bool = False
    """Whether it is a lab's own folder or class, whose labels nobody else has checked."""

    def __str__(self) -> str:
        return (
            f"{self.label} ({'; '.join(filter(None, [f'{len(self.recordings)} recordings', self.remark]))})"
        )

    @cached_property
    def shares_by_length(self) -> np.ndarray:
        lengths = np.array([recording.length() + 1 for recording in self.recordings])
        return lengths / lengths.sum()


@dataclass
class Mixture:
    """The corpora of one list of entries."""

    sources: list[Source]

    def draw(self, rng: np.random.Generator) -> CachedRecording:
        """Draw a corpus in proportion to its weight, and then a recording in proportion to its length."""
        weights = np.array([source.weight for source in self.sources])
        source = self.sources[rng.choice(len(weights), p=weights / weights.sum())]
        return source.recordings[rng.choice(len(source.recordings), p=source.shares_by_length)]

    def items(self) -> list[tuple[str, CachedRecording]]:
        return [(source.label, recording) for source in self.sources for recording in source.recordings]

    def __str__(self) -> str:
        return ", ".join(map(str, self.sources))


def open_mixture(
    entries: list[Entry],
    split: Split,
    all_entries: Mapping[Split, list[Entry]],
    root: Path,
    cache_dir: Path,
    sample_rate: int,
    kept: KeptSplit | None = None,
) -> Mixture:
    """Open the corpora of one list. `all_entries` tells whether a folder is also used in another split."""
    sources: list[Source] = []
    for entry in entries:
        choice, options = _parse(entry)
        corpus, name = _open(entry, choice, options, root)
        recordings = _recordings(corpus, choice, split, all_entries, kept or KeptSplit())
        if not recordings:
            advice = "" if choice.split == "all" else "; `split: all` takes every part"
            raise NotewrightError(
                f"{choice.corpus}: no recordings in its {choice.split or split} part{advice}"
            )
        if choice.limit is not None:
            recordings = sorted(recordings, key=lambda recording: stable_hash(recording.name))[: choice.limit]
        if choice.separate:
            weights = Path(choice.separate).expanduser() if isinstance(choice.separate, str) else None
            recordings = [SeparatedRecording(recording, weights) for recording in recordings]
        if lacking := [recording.name for recording in recordings if choice.stem not in recording.stems]:
            hint = "; `separate: true` in its place uses Demucs" if choice.stem == "voice" else ""
            raise NotewrightError(f"{choice.corpus}: {lacking[0]} has no separate {choice.stem}{hint}")
        label = choice.label or name
        if any(source.label == label for source in sources):
            label = f"{label}-{len(sources) + 1}"
        cached = [CachedRecording.of(each, sample_rate, cache_dir, choice.stem) for each in recordings]
        is_own = isinstance(corpus, FolderCorpus | OwnCorpus)
        sources.append(Source(label, choice.weight, cached, corpus.remark(), is_own))
    return Mixture(sources)


def _parse(entry: Entry) -> tuple[Choice, dict[str, Any]]:
    keys = {"corpus": entry} if isinstance(entry, str) else dict(entry)
    if ("corpus" in keys) == ("class_path" in keys):
        raise NotewrightError(
            f"the data entry {entry} needs the key 'corpus' (a name or a folder) or 'class_path'"
        )
    if "class_path" in keys:
        keys["corpus"] = keys.pop("class_path")
    common = {field.name: keys.pop(field.name) for field in fields(Choice) if field.name in keys}
    return settings.build(Choice, common), keys


def _open(entry: Entry, choice: Choice, options: dict[str, Any], root: Path) -> tuple[Corpus, str]:
    """Open an entry's corpus, and return it with its default label: its class's or its folder's name."""
    if not isinstance(entry, str) and "class_path" in entry:
        part = OwnPart.of(options | {"class_path": choice.corpus})
        assert part is not None
        return OwnCorpus(part), choice.corpus.rpartition(".")[2]
    folder = corpus_folder(choice.corpus, root) if is_named(choice.corpus) else _folder(choice)
    return open_corpus(choice.corpus, root, options), folder.name


def _folder(choice: Choice) -> Path:
    return Path(choice.corpus).expanduser().resolve()


def _recordings(
    corpus: Corpus,
    choice: Choice,
    split: Split,
    all_entries: Mapping[Split, list[Entry]],
    kept: KeptSplit,
) -> list[Recording]:
    wanted = choice.split or split
    if not isinstance(corpus, FolderCorpus):
        return [each for part in _SPLITS if wanted in (part, "all") for each in corpus.recordings(part)]
    # A folder has no parts of its own. It is divided only if it is trained on and also scored.
    whole: list[Recording] = list(corpus.recordings("train"))
    uses = {
        name
        for name, entries in all_entries.items()
        if any(_folder(_parse(entry)[0]) == _folder(choice) for entry in entries)
    }
    if wanted != "all" and (as_before := kept.part(_folder(choice), whole, wanted, uses)) is not None:
        return as_before
    if wanted == "all" or "train" not in uses:
        return whole
    val_share, test_share = (_FOLDER_HELD_OUT_SHARE * (name in uses) for name in ("val", "test"))
    parts = {part: split_by_group(whole, part, val_share, test_share) for part in _SPLITS}
    kept.keep(_folder(choice), parts)
    return parts[wanted]
