"""Names keys and chords, and puts keys on bar lines.

A note's name is a place on the line of fifths, on which C is 0 and F sharp is 6.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from notewright.errors import NotewrightError
from notewright.types import Key, Meter

KEYS = [Key(sharps, minor) for sharps in sorted(range(-6, 6), key=abs) for minor in (False, True)]
"""The keys that can be found, the simplest first."""
GivenKey = str | Key | tuple[Key, ...] | list[Key]
"""A name such as `F#m`, one key, or keys that follow each other."""

_LETTERS, _MOST_SHARPS = "FCGDAEB", 7
_KEY = re.compile(r"([a-g])[ -]?(#|♯|sharp|b|♭|flat)?[ :_-]?(m|min|minor|maj|major)?")
# The notes of each of Harte's qualities, in fifths from the root.
_QUALITIES = {
    "maj": (0, 4, 1),
    "min": (0, -3, 1),
    "dim": (0, -3, -6),
    "7": (0, 4, 1, -2),
    "maj7": (0, 4, 1, 5),
    "min7": (0, -3, 1, -2),
    "hdim7": (0, -3, -6, -2),
    "maj6": (0, 4, 1, 3),
    "min6": (0, -3, 1, 3),
}
CHORD_SHAPES = *_QUALITIES.values(), (0, 4, -2), (0, -3, -2)
"""The chords whose notes have one right spelling, given their root. A seventh chord may lack its fifth."""


def key_named(name: str) -> Key:
    """Read a key such as `Bb`, `F#m` or `E flat minor`. Without a mode it is major."""
    text = " ".join(name.split())
    if not (match := _KEY.fullmatch(text.lower())):
        raise NotewrightError(f"a key is written like G, Bb, F#m or 'E flat minor', not {name!r}")
    letter, accidental, mode = match.groups()
    alter = 0 if accidental is None else 1 if accidental in ("#", "♯", "sharp") else -1
    minor = mode in ("m", "min", "minor") and not (text.endswith("M") and mode == "m")
    key = Key(_LETTERS.index(letter.upper()) - 1 + 7 * alter - 3 * minor, minor)
    if abs(key.sharps) > _MOST_SHARPS:
        raise NotewrightError(f"{key} has no key signature; give {transposed_key(key, 0)}")
    return key


def given_keys(given: GivenKey) -> tuple[Key, ...]:
    """Check a caller's key or keys, and return them in order of time."""
    if isinstance(given, str):
        return (key_named(given),)
    keys: tuple[Key, ...] = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not keys or not all(isinstance(key, Key) and key.sharps in range(-7, 8) for key in keys):
        raise NotewrightError(f"a key is a name, or one or more `Key` of -7 to 7 sharps, not {given!r}")
    return tuple(sorted(keys, key=lambda key: key.onset_s))


def transposed_key(key: Key, semitones: int) -> Key:
    """Move a key, and spell it with at most six flats or five sharps."""
    return replace(key, sharps=(key.sharps + 7 * semitones + 6) % 12 - 6)


def key_index(keys: Sequence[Key], time_s: np.ndarray) -> np.ndarray:
    """Return which of the keys holds at each time. The first also holds before its onset."""
    return np.searchsorted([key.onset_s for key in keys[1:]], time_s, "right")


def keys_on_bar_lines(keys: Iterable[Key], meter: Meter) -> dict[int, Key]:
    """Return the keys by the bar line nearest to each onset, in sixteenths. The first is at 0."""
    first, *later = keys
    by_line = {0: first}
    for key in later:
        position = float(meter.sixteenths(key.onset_s))
        lines = meter.bar_lines(int(position))
        by_line[int(lines[np.abs(lines - position).argmin()])] = key
    return by_line


def root_name(label: str) -> int | None:
    """Return the root of a label in Harte's syntax, or None if it has none."""
    if not (root := re.match(r"[A-G][#b]*", label)):
        return None
    return _LETTERS.index(label[0]) - 1 + 7 * (root[0].count("#") - root[0].count("b"))


def with_root(label: str, name: int) -> str:
    """Give a label in Harte's syntax another root. Its bass counts from the root, and so follows."""
    alter, letter = divmod(name + 1, 7)
    return re.sub(r"^[A-G][#b]*", _LETTERS[letter] + "#" * alter + "b" * -alter, label)


def chord_names(label: str) -> tuple[int, ...]:
    """Return the notes of a label in Harte's syntax, root first. A rare chord has only its triad or root."""
    if (root := root_name(label)) is None:
        return ()
    quality = label.partition("/")[0].partition(":")[2] or "maj"
    return tuple(root + fifths for fifths in _QUALITIES.get(quality) or _QUALITIES.get(quality[:3], (0,)))
