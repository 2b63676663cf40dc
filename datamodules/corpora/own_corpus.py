"""A lab's own corpus class, named by `class_path` and checked against the interface of `Corpus`."""

import inspect
import typing
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath
from types import UnionType
from typing import Any

from datamodules.corpora.base import Corpus, Recording, Split, Stem, stable_hash
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.models.own import OwnPart
from notewright.types import Labels


class OwnCorpus(Corpus):
    """Builds the class from `init_args`, and passes on its recordings once they have been checked."""

    source = "your own code"

    def __init__(self, part: OwnPart) -> None:
        self.class_path, init_args = part.class_path, part.init_args
        kind = part.import_class(object)
        if not callable(getattr(kind, "recordings", None)) or inspect.isabstract(kind):
            raise self._error("needs a method recordings(self, split)")
        signature = inspect.signature(kind)
        try:
            signature.bind_partial(**init_args)
            signature.bind(**init_args)
        except TypeError as error:
            raise self._error(
                f"init_args: {error}; it takes {', '.join(signature.parameters) or 'none'}"
            ) from None
        # A config has only text for a path.
        paths = [
            name
            for name, each in signature.parameters.items()
            if each.annotation in (Path, "Path", Path | None, "Path | None")
        ]
        self.corpus = kind(
            **{
                name: Path(str(value)).expanduser() if name in paths and value is not None else value
                for name, value in init_args.items()
            }
        )
        # A change to the reader's code or arguments must not be answered from the cache.
        self.variant = f"|{self.class_path}|{sorted(init_args.items())}|{stable_hash(_source(kind)):x}"

    def recordings(self, split: Split) -> Sequence[Recording]:
        return self._splits[split]

    @cached_property
    def _splits(self) -> dict[Split, list[Recording]]:
        splits: dict[Split, list[Recording]] = {}
        names: set[str] = set()
        split_of_group: dict[str, Split] = {}
        for split in typing.get_args(Split):
            splits[split] = []
            for each in self._listed(split):
                if split_of_group.setdefault(each.group, split) != split:
                    raise self._error(
                        f"the group {each.group!r} is in both {split_of_group[each.group]} and {split}, so "
                        "scores would be too high; split_by_group keeps each group in one split"
                    )
                if each.name in names:
                    raise self._error(f"two recordings are named {each.name!r}")
                names.add(each.name)
                splits[split].append(_CheckedRecording(each, self.class_path, self.variant))
        return splits

    def _listed(self, split: Split) -> list[Recording]:
        returned = self.corpus.recordings(split)
        if not isinstance(returned, Iterable):
            raise self._error(f"recordings({split!r}) must return a list, not {_type(returned)}")
        recordings = list(returned)
        for each in recordings:
            if not isinstance(each, Recording):
                raise self._error(
                    f"recordings({split!r}) must hold Recordings, such as FileRecording, not {_type(each)}"
                )
            for attribute in "name", "group":
                if not isinstance(value := getattr(each, attribute, None), str) or not value:
                    raise self._error(f"a recording's {attribute} must be a text, not {value!r}")
            # Predictions are written to files of this name.
            if (path := PurePosixPath(each.name)).is_absolute() or ".." in path.parts:
                raise self._error(f"the name {each.name!r} must be relative, without '..'")
        return recordings

    def _error(self, problem: str) -> NotewrightError:
        return NotewrightError(f"{self.class_path}: {problem}")


class _CheckedRecording(Recording):
    """Checks the types of what a lab's recording returns, whenever it is read."""

    def __init__(self, recording: Recording, class_path: str, variant: str) -> None:
        self.recording, self.class_path, self.variant = recording, class_path, variant
        self.name, self.group, self.stems = recording.name, recording.group, recording.stems

    def audio(self, stem: Stem = "mix") -> Audio:
        return self._checked("audio()", self.recording.audio(stem), Audio)

    def labels(self) -> Labels:
        labels = self._checked("labels()", self.recording.labels(), Labels)
        for field, hint in typing.get_type_hints(Labels).items():
            kind = typing.get_args(hint)[0] if isinstance(hint, UnionType) else hint
            if (value := getattr(labels, field)) is not None:
                self._checked(f"labels().{field}", value, typing.get_origin(kind) or kind)
        if (notes := labels.notes) is not None:
            if not (notes.offset_s > notes.onset_s).all():
                raise self._error("a note does not end after its onset; give its offset, not its length")
            if not ((notes.pitch_midi >= 0) & (notes.pitch_midi < 128)).all():
                raise self._error("a note's pitch is no MIDI number; hz_to_midi converts from Hz")
        return labels

    def fingerprint(self) -> str:
        try:
            return self._checked("fingerprint()", self.recording.fingerprint(), str) + self.variant
        except FileNotFoundError as error:
            raise self._error(f"{error.filename}: no such file") from error

    def _checked(self, what: str, value: Any, kind: type) -> Any:
        if not isinstance(value, kind):
            raise self._error(f"{what} must be {kind.__module__}.{kind.__name__}, not {_type(value)}")
        return value

    def _error(self, problem: str) -> NotewrightError:
        return NotewrightError(f"{self.class_path}: {self.name}: {problem}")


def _source(kind: type) -> str:
    """Return the text of the file that defines a class, or nothing if it has none, as in a notebook."""
    try:
        return Path(inspect.getfile(kind)).read_text(errors="replace")
    except (OSError, TypeError):
        return ""


def _type(value: Any) -> str:
    return type(value).__name__
