"""Finds the annotations and the audio that one of mirdata's track classes offers, without loading any.

Trying each property would be slow, and some write files or unpickle. Many have no type hint either. So the
names in a property's code, and in the functions that it calls, tell which type it builds and which of the
track's paths it reads.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

from datamodules.corpora.mirdata.indexed import Track

KINDS = {
    "NoteData": "notes",
    "MultiF0Data": "multipitch",
    "F0Data": "f0",
    "BeatData": "beats",
    "ChordData": "chords",
}
"""Each of mirdata's annotation types, and the field of `Labels` that it fills."""


@dataclass(frozen=True)
class TrackProperty:
    """A public property of a track class."""

    name: str
    kind: str | None
    """The field of `Labels` that its value fills, if it is an annotation."""
    mentions: frozenset[str]
    """The names of the attributes and functions that it uses, directly or not."""

    def paths(self, track: Track) -> list[Path | None]:
        """Return the track's files that it reads, with None for each that the index lacks."""
        return [path for name, paths in _path_attributes(track) if name in self.mentions for path in paths]


@cache
def properties_of(track_class: type) -> dict[str, TrackProperty]:
    """Return the public properties of a track class, in the order of its source."""
    found = {}
    for name, member in vars(track_class).items():
        if not name.startswith("_") and (getter := _getter(member)):
            mentions: set[str] = set()
            _collect_names(getter, track_class, mentions)
            hint = str(getter.__annotations__.get("return", ""))
            # A dict of annotations, one for each string of a guitar, also comes joined in another property.
            types = [] if "Dict" in hint else [each for each in KINDS if each in (hint or mentions)]
            found[name] = TrackProperty(name, KINDS[types[0]] if types else None, frozenset(mentions))
    return found


def audio_paths(track: Track) -> dict[str, list[Path]]:
    """Return the files of each of a track's recordings, by name: `audio_mic` for `audio_mic_path`."""
    return {
        "audio" if name == "mix_path" else name.replace("_paths", "").replace("_path", ""): [
            path for path in paths if path
        ]
        for name, paths in _path_attributes(track)
        if name.startswith("audio") or name == "mix_path"
    }


def _path_attributes(track: Track) -> Iterator[tuple[str, list[Path | None]]]:
    for name, value in vars(track).items():
        if "_path" in name and not name.startswith("_"):
            yield (
                name,
                [Path(each) if each else None for each in (value if isinstance(value, list) else [value])],
            )


def _getter(member: Any) -> Callable | None:
    """Return the function behind a `property`, or behind mirdata's own `cached_property`."""
    return member.fget if isinstance(member, property) else getattr(member, "func", None)


def _collect_names(function: Callable, track_class: type, names: set[str]) -> None:
    """Add the names that a function uses, and follow those that are mirdata's functions or properties."""
    function = inspect.unwrap(function)
    scopes = [function.__globals__, vars(function.__globals__.get("io", object))]
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        for name in set(code.co_names) - names:
            names.add(name)
            for used in _getter(vars(track_class).get(name)), *(scope.get(name) for scope in scopes):
                if inspect.isfunction(used) and used.__module__.startswith("mirdata."):
                    _collect_names(used, track_class, names)
