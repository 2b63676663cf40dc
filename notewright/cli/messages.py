"""Prints the command's results on standard output, and its errors and progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.errors import NotewrightError
from notewright.files import printable

# The shortest audio that gets a progress bar. Less is done before a bar could be read, and a log wants one
# only for a long wait.
BAR_FROM_S_IN_TERMINAL, BAR_FROM_S_IN_LOG = 60, 600


def say(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def report(problem: str) -> None:
    print(f"notewright: {printable(problem)}", file=sys.stderr, flush=True)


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

    def show(done_s: float) -> None:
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

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
