"""The flags that say how a sheet is written, and for whom."""

import argparse
from collections.abc import Collection
from typing import Any

from notewright.errors import NotewrightError
from notewright.formats.outputs import FORMATS, OF_ACTIVATIONS, SHEETS
from notewright.formats.programs import BASSES, program_number
from notewright.sheets.options import CLEFS, SHORTEST_VALUES, SheetOptions

_VALUE_NAMES = {"quarter": 4, "eighth": 8, "sixteenth": 16, "thirty-second": 32}
_OF_NOTES = set(FORMATS) - OF_ACTIVATIONS - {"beats", "chords"}
# The page passes a sheet's flags on, in the command that it gives for a sheet of the corrected notes.
_SHEETS = SHEETS | {"html"}


def _note_value(text: str) -> int:
    name = text.strip().lower().removeprefix("1/")
    spellings = _VALUE_NAMES | {
        f"{value}{end}": value for value in SHORTEST_VALUES for end in ("", "th", "nd")
    }
    if name not in spellings:
        raise argparse.ArgumentTypeError(f"expected {', '.join(map(str, SHORTEST_VALUES))}; not {text!r}")
    return spellings[name]


# For each field of `SheetOptions`, the formats that it changes and the arguments of its flag. A flag that is
# not given must leave None, so that the field keeps its default.
_FLAGS: dict[str, tuple[Collection[str], dict[str, Any]]] = {
    "title": (_SHEETS, {"metavar": "TEXT", "help": "default: the file's name"}),
    "transpose": (
        _OF_NOTES - {"png"} | {"chords"},
        {"type": int, "metavar": "N", "help": "move the notes and chords up by N semitones, or down by -N"},
    ),
    "instrument": (
        _OF_NOTES,
        {
            "metavar": "NAME",
            "help": "what was played, such as flute: its range, clef, transposition and sound",
        },
    ),
    "clef": (_SHEETS, {"type": str.lower, "metavar": "NAME", "help": ", ".join(CLEFS)}),
    "shortest": (
        _SHEETS,
        {"type": _note_value, "metavar": "N", "help": "the shortest written value: 4, 8 (eighths), 16 or 32"},
    ),
    "tab": (
        _SHEETS | {"csv"},
        {"action": "store_true", "default": None, "help": "tablature and strings for a guitar or a bass"},
    ),
    "strings": (
        _OF_NOTES,
        {"metavar": "TUNING", "help": "such as drop-d, open-g, DADGAD, 5-string or D2,A2,D3,G3,B3,E4"},
    ),
    "capo": (_OF_NOTES, {"type": int, "metavar": "FRET", "help": "the tab's frets count from it"}),
    "key": (_SHEETS | {"midi"}, {"metavar": "NAME", "help": "as played, such as Bb or F#m; default: found"}),
    "snap_to_key": (
        _OF_NOTES,
        {
            "action": argparse.BooleanOptionalAction,
            "help": "move a tune's notes to the keys that were meant; default: on a sheet of singing",
        },
    ),
}
# These need notes, which a model of beats or chords does not give.
_FOR_NOTES = "instrument", "clef", "shortest", "tab", "strings", "capo", "key", "snap_to_key"


def add_sheet_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sheets and instruments").add_argument
    for field, (_, arguments) in _FLAGS.items():
        add(_flag(field), **arguments)
    add(
        "--chords",
        action=argparse.BooleanOptionalAction,
        help="chord symbols; default: on a sheet of the models melody and band, and wherever they are known",
    )


def sheet_options(arguments: argparse.Namespace) -> SheetOptions:
    given = _given(arguments)
    if "tab" in given and arguments.program is not None and program_number(arguments.program) in BASSES:
        given.setdefault("instrument", "bass")
    return SheetOptions(**given)


def sheet_words(arguments: argparse.Namespace) -> tuple[tuple[str, ...], ...]:
    """Return the given flags that shape a sheet, each with its value if it has one."""
    given = _given(arguments) | {name: getattr(arguments, name) for name in ("start", "end")}
    return tuple(
        (_flag(f"{'no_' * (not value)}{field}"),) if isinstance(value, bool) else (_flag(field), str(value))
        for field, value in given.items()
        if value is not None
    )


def refuse_idle_sheet_flags(arguments: argparse.Namespace, formats: Collection[str]) -> None:
    """Raise for a flag that would change none of the files that are written."""
    needs = {_flag(field): _FLAGS[field][0] for field in _given(arguments)}
    if arguments.chords is not None:
        needs["--chords" if arguments.chords else "--no-chords"] = _SHEETS | {"jams"}
        if arguments.chords and "chords" in formats:
            del needs["--chords"]
    for flag, changed in needs.items():
        if set(changed).isdisjoint(formats):
            raise NotewrightError(f"{flag} changes none of these formats; it needs {_either(changed)}")


def refuse_flags_for_notes(arguments: argparse.Namespace, gives: Collection[str]) -> None:
    """Raise for a flag that needs notes, or anything with a pitch, if the model gives none."""
    has_pitches = {"chords", "f0"}.intersection(gives) or "chords" in (arguments.format or ())
    for field in _given(arguments) if "notes" not in gives else ():
        if field in _FOR_NOTES or (field == "transpose" and not has_pitches):
            raise NotewrightError(
                f"{_flag(field)} needs notes, which the model {arguments.model} does not give"
            )


def refuse_flags_for_decoding(arguments: argparse.Namespace, formats: Collection[str]) -> None:
    """Raise for a flag that would only choose among a model's notes, since stored notes are all kept."""
    given = _given(arguments)
    shown = (
        _SHEETS | ({"csv"} if "tab" in given else set()) | ({"midi"} if arguments.program is None else set())
    )
    if "instrument" in given and shown.isdisjoint(formats):
        raise NotewrightError(f"--instrument leaves stored notes as they are; it needs {_either(shown)}")
    for field in ("strings", "capo") if "tab" not in given else ():
        if field in given:
            raise NotewrightError(f"{_flag(field)} leaves stored notes as they are; it needs --tab")


def _either(formats: Collection[str]) -> str:
    *others, last = (name for name in FORMATS if name in formats)
    return f"--format {', '.join(others)} or {last}"


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    return {field: value for field in _FLAGS if (value := getattr(arguments, field, None)) is not None}


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")
