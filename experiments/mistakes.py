"""Turns a user's mistake into one line, however deeply the libraries have wrapped it."""

import io
import re
import sys
from collections.abc import Callable

from notewright.errors import NotewrightError

_INTERRUPTED = 130


def exit_status(command: Callable[[], int | None]) -> int:
    """Run `command` and return its exit status. A user's mistake is printed without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Batch jobs often have an ASCII locale.
    try:
        return command() or 0
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        if (message := readable(error)) is None:
            raise
        print(f"error: {message}", file=sys.stderr)
        return 1


def readable(error: BaseException | None) -> str | None:
    """Return the line to show, or None for a fault of the program, which deserves its traceback."""
    marker = f"{NotewrightError.__module__}.{NotewrightError.__name__}: "
    while error is not None:
        # Loader workers and spawned ranks pass an error on as the text of its traceback.
        if isinstance(error, NotewrightError) or marker in str(error):
            return " ".join(str(error).rpartition(marker)[2].strip().splitlines())
        if isinstance(error, OSError) and error.filename:
            return f"{error.filename}: {error.strerror}"
        error = error.__cause__
    return None


def parser_complaint(error: Exception) -> str:
    """Return the innermost of jsonargparse's nested messages, after the setting that it is about."""
    text = str(error)
    keys = list(re.finditer(r'Parser key "([^"]+)":', text))
    detail = text[keys[-1].end() :] if keys else text
    framing = (
        "Does not validate",
        "Subtypes:",
        "Errors:",
        "Expected a <class 'NoneType'>",
        "Given value type",
    )
    lines = [
        line for raw in detail.splitlines() if (line := raw.strip(" -")) and not line.startswith(framing)
    ]
    reason = " ".join(lines[: 2 if lines and lines[0].endswith(":") else 1])
    reason = re.sub(r"<class '([\w.]+)'>", r"\1", reason)
    return f"{'.'.join(dict.fromkeys(key[1] for key in keys))}: {reason}" if keys else reason
