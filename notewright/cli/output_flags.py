"""The flags that the writing commands share: where the files go, their bars, and how they sound."""

import argparse
import os
import re
from pathlib import Path

from notewright.barring import TEMPO_FACTORS, Barring, barring_of
from notewright.cli.sheet_flags import add_sheet_arguments, sheet_options, sheet_words
from notewright.errors import NotewrightError
from notewright.files import printable
from notewright.formats.outputs import OutputOptions
from notewright.formats.programs import program_number
from notewright.passage import Passage


def add_file_arguments(parser: argparse.ArgumentParser, formats_help: str) -> None:
    add = parser.add_argument
    add("-o", "--output", type=path, default=Path(), metavar="DIR", help="default: the current folder")
    add(
        "--format",
        action="extend",
        type=lambda names: [name.strip().lower() for name in names.split(",")],
        metavar="A,B",
        help=formats_help,
    )
    existing = parser.add_mutually_exclusive_group().add_argument
    existing("--overwrite", action="store_true", help="replace outputs that exist")
    existing("--skip-existing", action="store_true", help="keep outputs that exist, and write the others")
    add("-q", "--quiet", action="store_true", help="print nothing but errors")


def add_music_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a passage", "All times still count from the recording's start."
    ).add_argument
    add("--start", type=_time, metavar="TIME", help="seconds, or minutes and seconds as in 1:30")
    add("--end", type=_time, metavar="TIME")
    bars = "Beats are found if these flags, a format or the model need bars and none are given."
    add = parser.add_argument_group("bars", bars).add_argument
    add(
        "--tempo",
        type=_tempo,
        metavar="BPM",
        help="quarter notes a minute; auto to find the beats; half or double to correct their tempo",
    )
    add("--beats", type=path, metavar="FILE", help="use these beats, such as a corrected take.beats.csv")
    add("--time-signature", type=_time_signature, metavar="N/D", help="default: that of the beats, or 4/4")
    add(
        "--first-downbeat", type=float, metavar="SECONDS", help="where a bar begins; with a BPM, 0 by default"
    )
    add(
        "--quantise",
        "--quantize",
        action="store_true",
        help="snap the MIDI file's notes to the beats' divisions",
    )
    add_sheet_arguments(parser)
    add_sound_arguments(parser)


def add_sound_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("MIDI and WAV").add_argument
    add("--program", metavar="NAME_OR_N", help="a General MIDI instrument: cello, or 0 to 127 (default: 4)")
    add("--multiple-pitch-bends", action="store_true", help="bend overlapping notes, on separate channels")
    add("--midi-tempo", type=float, metavar="BPM", help="one tempo in place of the bars' or of 120")
    add("--sonification-samplerate", type=int, default=44100, metavar="HZ", help="default: 44100")


def output_options(arguments: argparse.Namespace) -> OutputOptions:
    return OutputOptions(
        arguments.midi_tempo,
        arguments.multiple_pitch_bends,
        arguments.sonification_samplerate,
        None if arguments.program is None else program_number(arguments.program),
        arguments.quantise,
        source=_source_of(arguments),
        time_signature=arguments.time_signature,
        first_downbeat_s=arguments.first_downbeat,
        sheet=sheet_options(arguments),
        sheet_words=sheet_words(arguments),
        shows_chords=arguments.chords is not False,
    )


def _source_of(arguments: argparse.Namespace) -> tuple[str, str] | None:
    """Return the page's caption for where the notes come from. It names no folder, since pages are shared."""
    if getattr(arguments, "notes", None) is not None:
        return "from", printable(arguments.notes.name)
    return ("model", printable(Path(arguments.model).name)) if "model" in arguments else None


def given_barring(arguments: argparse.Namespace, jobs: int) -> Barring | None:
    """Return what the flags say of the bars of so many recordings, or None if they say nothing.

    Its times count from the start of the passage.
    """
    if arguments.beats is not None and jobs > 1:
        raise NotewrightError(f"{arguments.beats}: one file of beats for {jobs} recordings")
    barring = barring_of(arguments.tempo, arguments.beats, arguments.time_signature, arguments.first_downbeat)
    return given_passage(arguments).of_barring(barring, arguments.first_downbeat is not None)


def given_passage(arguments: argparse.Namespace) -> Passage:
    return Passage.of(arguments.start, arguments.end)


def path(text: str) -> Path:
    """Parse a path on the command line."""
    if not text:  # An unset shell variable must not stand for the current folder.
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for a file named ~take.wav.)


def _time(text: str) -> float:
    if not re.fullmatch(r"((\d{1,2}:)?\d{1,3}:(?=[0-5]\d(?!\d)))?(\d{1,6}\.?\d*|\.\d+)", text.strip()):
        raise argparse.ArgumentTypeError(f"expected seconds such as 90.5, or the form 1:30; not {text!r}")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


def _time_signature(text: str) -> tuple[int, int]:
    beats, _, unit = text.partition("/")
    if not (beats.isdecimal() and unit.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected the form 3/4, not {text!r}")
    return int(beats), int(unit)


def _tempo(text: str) -> float | str:
    if (word := text.strip().lower()) in TEMPO_FACTORS:
        return word
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, {', '.join(TEMPO_FACTORS)}; not {text!r}"
        ) from None
