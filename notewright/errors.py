"""The error and the warning that users are meant to read."""

import difflib
import warnings
from collections.abc import Iterable


class NotewrightError(Exception):
    """A fault in the input or the settings. Commands print it as one line, with no traceback."""


class Remark(UserWarning):
    """Something that the user should check in a result. Commands print it as one line."""


def remark(text: str) -> None:
    warnings.warn(text, Remark, stacklevel=2)


def unknown(kind: str, name: str, known: Iterable[str]) -> NotewrightError:
    """Return the error for an unknown name, which suggests the nearest known one."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return NotewrightError(f"unknown {kind} {name!r}: {advice}")
