"""The `notewright` command."""

import argparse
import atexit
import gc
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from notewright.cli import align, convert, evaluate, export, transcribe
from notewright.cli.messages import describe, open_closed_streams, report
from notewright.errors import NotewrightError, unknown

_COMMANDS = {
    "transcribe": transcribe,
    "convert": convert,
    "align": align,
    "evaluate": evaluate,
    "export": export,
}
_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    # Collecting torch's objects at exit would take a tenth of a short transcription's time.
    atexit.register(gc.freeze)
    open_closed_streams()
    try:
        with _termination_as_interrupt():
            arguments = _parse(sys.argv[1:] if argv is None else list(argv))
            return _COMMANDS[arguments.command].run(arguments)
    except _UsageError as error:
        report(str(error))
        return _MISUSED
    except (NotewrightError, OSError, MemoryError) as error:
        report(describe(error))
        return _FAILED
    except KeyboardInterrupt:
        report("interrupted")
        return _INTERRUPTED


class _UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{message} (see {self.prog} --help)")

    def flags(self) -> list[str]:
        return list(self._option_string_actions)


def _parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. A misspelt command or flag is answered with the nearest right one."""
    parser = _Parser(prog="notewright", description="Turn recordings into notes.", allow_abbrev=False)
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND")
    parsers = {}
    for name, command in _COMMANDS.items():
        summary = command.__doc__
        parsers[name] = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_arguments(parsers[name])

    if not words or words[0].startswith("-"):
        if not parser.parse_args(words[:1]).version:
            parser.error(f"name a command: {', '.join(_COMMANDS)}")
        from importlib.metadata import version

        print(f"notewright {version('notewright')}")
        parser.exit()
    if words[0] not in parsers:
        raise _UsageError(unknown("command", words[0], parsers))
    chosen = parsers[words[0]]
    # Intermixed, so that files may come both before and after the flags.
    parse = chosen.parse_known_args if "--" in words else chosen.parse_known_intermixed_args
    arguments, rest = parse(words[1:], argparse.Namespace(command=words[0]))
    if rest and rest[0].startswith("-"):
        raise _UsageError(unknown("option", rest[0].partition("=")[0], chosen.flags()))
    if rest:
        chosen.error(f"unexpected argument {rest[0]!r}")
    return arguments


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that `kill` or a scheduler's limit leaves no half-written file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
