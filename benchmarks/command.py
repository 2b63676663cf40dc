"""Run Notewright in turns with its peers and a plain port, and print medians of their ratios.

  transcribe            audio to MIDI beside the peers: time and peak memory of the whole process
  hour                  an hour of 48 kHz stereo against six minutes, and its onset errors at both ends
  training              a float32 training step of NMP beside a plain PyTorch port
  accuracy FOLDER...    each system's note and f0 scores on folders of labelled recordings
  engines FOLDER...     the same scores of a bundled model as it is shipped, and in torch
  conditions FOLDER...  note scores off A = 440, and with drums, echo and overdrive

With no name, the first three are run. Use a machine that is otherwise idle.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks import peers, training, transcribing
from benchmarks.accuracy import accuracy, beside_torch
from benchmarks.conditions import under_conditions
from benchmarks.systems import Notewright, System
from notewright.cli.messages import describe
from notewright.errors import NotewrightError, unknown

_TIMED = "transcribe", "hour", "training"
_SCORED = "accuracy", "engines", "conditions"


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
    add("names", nargs="*", metavar="NAME", help="the benchmarks to run; one with folders goes last")
    add("--model", action="append", help="a bundled model, a path or none; repeatable (default: nmp)")
    add(
        "--peer",
        action="append",
        help=f"{', '.join(peers.NAMES)}, all or none; repeatable (default: the first)",
    )
    add("--repeats", type=count, default=5, metavar="N", help="rounds of runs (default: 5)")
    add(
        "--environments", type=Path, default=peers.CHECKOUT, metavar="DIR", help="holds the peers' .venv-NAME"
    )
    add("--basic-pitch", type=Path, metavar="DIR", help="an environment of your own for it")
    add("--keep", type=Path, metavar="DIR", help="accuracy: leave the outputs in DIR/SET/SYSTEM")
    add("--drums", type=Path, action="append", metavar="FILE", help="conditions: a drum track; repeatable")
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
    names, folders = _names_and_folders(arguments.names or _TIMED)
    models = [model for model in arguments.model or ["nmp"] if model != "none"]
    if not models and names not in (["accuracy"], ["conditions"]):
        raise NotewrightError("--model none is only for accuracy and conditions")
    ours, repeats = [Notewright(model) for model in models], arguments.repeats
    others = _peers(arguments) if {"transcribe", "accuracy", "conditions"} & {*names} else []
    if "transcribe" in names:
        lengths_s = arguments.seconds or (10, 465)
        yield from transcribing.beside_peers(ours, others, arguments.audio, lengths_s, repeats, scratch)
    if "hour" in names:
        for each in ours:
            yield from transcribing.long_recording(each, arguments.minutes, repeats, scratch)
    if "training" in names:
        yield from training.beside_plain_port(arguments.steps, repeats)
    if "accuracy" in names:
        yield from accuracy([*ours, *others], folders, arguments.keep)
    if "conditions" in names:
        yield from under_conditions([*ours, *others], folders, arguments.drums or [])
    if "engines" in names:
        yield from beside_torch(models, folders)


def _names_and_folders(words: Sequence[str]) -> tuple[list[str], list[Path]]:
    for place, name in enumerate(words, 1):
        if name in _SCORED:
            if not words[place:]:
                raise NotewrightError(f"{name} needs at least one folder of labelled recordings")
            return list(words[:place]), [Path(word).expanduser() for word in words[place:]]
        if name not in _TIMED:
            raise unknown("benchmark", name, [*_TIMED, *_SCORED])
    return list(words), []


def _peers(arguments: argparse.Namespace) -> list[System]:
    asked = arguments.peer or peers.NAMES[:1]
    names = peers.NAMES if "all" in asked else [name for name in asked if name != "none"]
    return [peers.open_peer(name, arguments.environments, arguments.basic_pitch) for name in names]


def _at_least_one(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 1 <= (value := kind(text)) < float("inf"):
            raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
        return value

    return number
