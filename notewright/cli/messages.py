"""Prints the command's results on standard output, and its errors and progress on standard error."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.errors import NotewrightError
from notewright.files import printable

# The shortest audio that gets a progress bar. Less is done before a bar could be read, and a log wants one
# only for a long wait.
BAR_FROM_S_IN_TERMINAL, BAR_FROM_S_IN_LOG = 60, 600


def open_closed_streams() -> None:
    """Point any standard stream that the caller closed at the null device.

    Otherwise the next file to be opened would get its descriptor, and libraries' messages would land in it.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115 (It stays open until the exit.)


def say(line: str) -> None:
    """Print a line of the result. A reader that has gone, such as `head`, is not an error."""
    with suppress(BrokenPipeError):
        _print(line, sys.stdout)


def mention(line: str) -> None:
    """Print a line about work whose result is a file, and which so goes on if the line cannot be printed."""
    with suppress(OSError):
        _print(line, sys.stdout)


def report(problem: str) -> None:
    """Print an error on standard error, if that can be written to."""
    with suppress(OSError):
        _print(f"notewright: {problem}", sys.stderr)


def _print(line: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        _silence(stream)
        raise


def _silence(stream: TextIO) -> None:
    """Send a broken stream to the null device, or Python's last flush of it would change the exit status."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def describe(error: BaseException) -> str:
    """Return an error's message as one line for the user."""
    if isinstance(error, NotewrightError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; split the recording"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {type(error).__name__}: {error}"


@contextmanager
def progress_bar(audio: Audio) -> Iterator[Progress]:
    """Yield a callback that shows progress in seconds of audio, for long recordings only."""
    in_terminal, total_s, bar = sys.stderr.isatty(), audio.duration_s, None

    def draw(done_s: float) -> None:
        nonlocal bar
        if bar is None:
            if (total_s or done_s) < (BAR_FROM_S_IN_TERMINAL if in_terminal else BAR_FROM_S_IN_LOG):
                return
            from tqdm import tqdm

            bar = tqdm(
                desc=printable(Path(audio.name).name),
                total=round(total_s) if total_s else None,
                unit=" s",
                leave=not in_terminal,
                mininterval=0.1 if in_terminal else 5,
            )
        bar.update(round(min(done_s, total_s or done_s)) - bar.n)

    def show(done_s: float) -> None:
        try:
            draw(done_s)
        except OSError:
            _silence(sys.stderr)

    try:
        yield show
    finally:
        if bar is not None:
            try:
                bar.close()
            except OSError:
                _silence(sys.stderr)
