"""Reads and writes `take.tuning.csv`: the A4 from which the pitches of `take.notes.csv` count.

Each row's tuning holds for the notes that start from its time on. A result at 440 Hz has no such file.
"""

from pathlib import Path

import numpy as np

from notewright.dsp.tuning import check_tuning
from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.tables import named_columns
from notewright.types import Notes

TUNING_ENDING = ".tuning.csv"
_NAMES = "time", "tuning_hz"


def tuning_table(notes: Notes) -> str:
    """Return the text of the notes' table, which is empty if they are all at 440 Hz."""
    if not notes.has_tuning:
        return ""
    curve = TuningCurve.of(notes)
    rows = zip(curve.time_s.tolist(), curve.tuning_hz.tolist(), strict=True)
    return ",".join(_NAMES) + "\n" + "".join(f"{time_s:.6f},{hz}\n" for time_s, hz in rows)


def read_tuning(path: Path) -> TuningCurve:
    values, columns = named_columns(path, _NAMES, "tunings")
    time_s, tuning_hz = map(values.numbers, columns, _NAMES)
    for row, hz in enumerate(tuning_hz.tolist()):
        try:
            check_tuning(hz)
        except NotewrightError as error:
            raise values.error(row, str(error)) from None
    order = np.argsort(time_s, kind="stable")
    return TuningCurve(time_s[order], tuning_hz[order])


def tuning_beside(path: Path) -> Path | None:
    """Return the `take.tuning.csv` that lies beside a table such as `take.notes.csv`, if there is one."""
    stem, dot, kind = path.stem.rpartition(".")
    beside = path.with_name(stem + TUNING_ENDING)
    return beside if dot and kind.lower() == "notes" and beside.is_file() else None


def is_outdated(path: Path, notes: Notes) -> bool:
    """Tell whether a table of tunings exists at `path` that gives the notes other tunings than theirs."""
    try:
        return path.exists() and bool((read_tuning(path).at(notes.onset_s) != notes.tuning_hz).any())
    except NotewrightError:
        return True


def store_tuning(path: Path, notes: Notes) -> bool:
    """Make the table at `path` fit the notes, removing it if they are at 440 Hz. Tell if it was written."""
    if not notes.has_tuning:
        path.unlink(missing_ok=True)
    elif is_outdated(path, notes) or not path.exists():
        with atomic_path(path) as partial:
            partial.write_bytes(tuning_table(notes).encode())
        return True
    return False
