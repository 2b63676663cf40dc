"""The flags that say how a sheet is written."""

import argparse
from collections.abc import Collection
from typing import Any

from notewright.errors import NotewrightError
from notewright.formats.outputs import SHEETS
from notewright.sheets.options import SheetOptions

# For each field of `SheetOptions`, the formats that it changes and the arguments of its flag. A flag that is
# not given must leave None, so that the field keeps its default.
_FLAGS: dict[str, tuple[Collection[str], dict[str, Any]]] = {
    "title": (SHEETS, {"metavar": "TEXT", "help": "default: the file's name"}),
}


def add_sheet_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sheets").add_argument
    for field, (_, arguments) in _FLAGS.items():
        add(_flag(field), **arguments)


def sheet_options(arguments: argparse.Namespace) -> SheetOptions:
    return SheetOptions(**_given(arguments))


def refuse_idle_sheet_flags(arguments: argparse.Namespace, formats: Collection[str]) -> None:
    """Raise for a flag that would change none of the files that are written."""
    for field in _given(arguments):
        if set(changed := _FLAGS[field][0]).isdisjoint(formats):
            raise NotewrightError(f"{_flag(field)} needs --format {' or '.join(sorted(changed))}")


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    return {field: value for field in _FLAGS if (value := getattr(arguments, field, None)) is not None}


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")
