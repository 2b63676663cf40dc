"""Run Notewright in turns with Basic Pitch and a plain port, and print medians of their ratios.

  transcribe          audio to MIDI beside Basic Pitch: time and peak memory of the whole process
  hour                an hour of 48 kHz stereo against six minutes, and its onset errors at both ends
  training            a float32 training step of NMP beside a plain PyTorch port
  accuracy FOLDER...  both systems' note scores on folders of labelled recordings

With no name, the first three are run. Use a machine that is otherwise idle.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks import training, transcribing
from benchmarks.accuracy import accuracy
from benchmarks.systems import DEFAULT_ENVIRONMENT, Notewright, basic_pitch
from notewright.cli.messages import describe
from notewright.errors import NotewrightError, unknown

_TIMED = "transcribe", "hour", "training"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    try:
        with tempfile.TemporaryDirectory() as folder:
            for text in _results(arguments, Path(folder)):
                print(text, flush=True)
    except (NotewrightError, OSError) as error:
        print(f"benchmarks: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add, count, length = parser.add_argument, _at_least_one(int), _at_least_one(float)
    add("names", nargs="*", metavar="NAME", help="the benchmarks to run; accuracy and its folders go last")
    add("--model", default="nmp", help="nmp (the default), voice, melody or a path; not for training")
    add("--repeats", type=count, default=5, metavar="N", help="pairs of runs (default: 5)")
    add(
        "--basic-pitch",
        type=Path,
        metavar="DIR",
        help=f"its environment (default: make {DEFAULT_ENVIRONMENT.name})",
    )
    add("--audio", type=Path, metavar="FILE", help="transcribe: looped or cut to length (default: synthetic)")
    add(
        "--seconds",
        type=length,
        action="append",
        help="transcribe: a length; repeatable (default: 10 and 465)",
    )
    add("--minutes", type=length, default=60, help="hour: the longer recording's length (default: 60)")
    add("--steps", type=count, default=10, metavar="N", help="training: timed steps a run (default: 10)")
    return parser


def _results(arguments: argparse.Namespace, scratch: Path) -> Iterator[str]:
    names, folders = arguments.names or _TIMED, []
    if "accuracy" in names:
        place = names.index("accuracy")
        names, folders = names[:place], [Path(name).expanduser() for name in names[place + 1 :]]
        if not folders:
            raise NotewrightError("accuracy needs at least one folder of labelled recordings")
    for name in names:
        if name not in _TIMED:
            raise unknown("benchmark", name, [*_TIMED, "accuracy"])
    ours, repeats = Notewright(arguments.model), arguments.repeats
    if "transcribe" in names:
        peer, lengths_s = basic_pitch(arguments.basic_pitch), arguments.seconds or (10, 465)
        yield from transcribing.beside_peer(ours, peer, arguments.audio, lengths_s, repeats, scratch)
    if "hour" in names:
        yield from transcribing.long_recording(ours, arguments.minutes, repeats, scratch)
    if "training" in names:
        yield from training.beside_plain_port(arguments.steps, repeats)
    if folders:
        yield from accuracy([ours, basic_pitch(arguments.basic_pitch)], folders)


def _at_least_one(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 1 <= (value := kind(text)) < float("inf"):
            raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
        return value

    return number
