"""Reads and writes `take.keys.csv`: the keys that were heard in the recording of `take.notes.csv`.

Each row's key holds from its time on. A result whose notes alone give the same files has no such table.
"""

from pathlib import Path

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.tables import named_columns
from notewright.parts import pitched
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import key_named
from notewright.sheets.snapping import is_sung
from notewright.types import Key, Transcription

KEYS_ENDING = ".keys.csv"
_NAMES = "time", "key"


def key_table(result: Transcription) -> str:
    """Return the text of a result's table, which is empty if it needs none.

    Singing needs one in any key, since the table also shows that it was accompanied.
    """
    notes = pitched(result.notes)
    if not result.keys or not len(notes):
        return ""
    if not is_sung(notes) and all(
        result.keys == keys_of_notes(notes, each) for each in {(), result.chords or ()}
    ):
        return ""
    return ",".join(_NAMES) + "\n" + "".join(f"{key.onset_s:.6f},{key}\n" for key in result.keys)


def read_keys(path: Path) -> tuple[Key, ...]:
    table, (times, names) = named_columns(path, _NAMES, "keys")
    keys = []
    for row, (time_s, name) in enumerate(
        zip(table.numbers(times, "time").tolist(), table.cells(names), strict=True)
    ):
        try:
            key = key_named(name)
        except NotewrightError as error:
            raise table.error(row, str(error)) from None
        keys.append(Key(key.sharps, key.minor, time_s))
    return tuple(sorted(keys, key=lambda key: key.onset_s))


def holds_other_keys(path: Path, text: str) -> bool:
    """Tell whether a table of keys exists at `path` that is not `text`."""
    return path.exists() and path.read_bytes() != text.encode()


def store_keys(path: Path, text: str) -> bool:
    """Write a table of keys, or remove an old one if `text` is empty. Tell whether it was written."""
    if not text:
        path.unlink(missing_ok=True)
        return False
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode())
    return True
