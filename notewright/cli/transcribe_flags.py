"""The flags of `notewright transcribe`."""

import argparse
import os
from pathlib import Path
from typing import Any

from notewright import settings
from notewright.barring import TEMPO_FACTORS
from notewright.errors import NotewrightError
from notewright.formats import outputs
from notewright.transcriber import Transcriber

# The decoder setting that each flag changes, its unit or else the value that it sets, and its help.
_DECODER_FLAGS: dict[str, tuple[str, str | bool, str]] = {
    "--onset-threshold": ("onset_threshold", "P", "from 0 to 1; higher splits fewer notes"),
    "--frame-threshold": ("frame_threshold", "P", "from 0 to 1; higher gives fewer and shorter notes"),
    "--minimum-note-length": ("minimum_note_length_ms", "MS", "drop shorter notes"),
    "--minimum-frequency": ("minimum_frequency_hz", "HZ", "drop lower notes"),
    "--maximum-frequency": ("maximum_frequency_hz", "HZ", "drop higher notes"),
    "--melodia": ("melodia_trick", True, "also make notes of sound that has no onset, such as a swell"),
    "--no-melodia": ("melodia_trick", False, "make no notes of sound that has no onset"),
    "--tuning": ("tuning_hz", "HZ", "the pitch of A4, if it is not to be estimated"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs", nargs="+", type=_path, metavar="FILE_OR_FOLDER", help="audio or video; folders are searched"
    )
    add("-o", "--output", type=_path, default=Path(), metavar="DIR", help="default: the current folder")
    add(
        "--model",
        default="nmp",
        metavar="NAME_OR_PATH",
        help="nmp (any instrument; the default), voice (solo singing), melody (the singer in a mix), "
        "score (sung note values), beats, a checkpoint or an .onnx file",
    )
    add(
        "--format",
        action="extend",
        type=lambda names: [name.strip().lower() for name in names.split(",")],
        metavar="A,B",
        help=f"any of {', '.join(outputs.FORMATS)} (default: midi; with the model melody also csv, png and "
        "wav; with score also musicxml)",
    )
    add("--reference", type=_path, metavar="LABELS", help="a label file or folder, to show in html and png")
    existing = parser.add_mutually_exclusive_group().add_argument
    existing("--overwrite", action="store_true", help="replace outputs that exist")
    existing("--skip-existing", action="store_true", help="keep outputs that exist, and write the others")
    add("--device", default="cpu", help="a torch device, such as cuda (default: cpu)")
    add("--threads", type=int, metavar="N", help="CPU threads to use")
    add("-q", "--quiet", action="store_true", help="print nothing but errors")

    add = parser.add_argument_group("accompanied singing").add_argument
    add("--separate", action="store_true", help="take the voice out of the mix with Demucs first")
    add("--separator-weights", type=_path, metavar="FILE", help="separate with these weights; no download")

    bars = "Beats are tracked if these flags, a format or the model need bars and no tempo is given."
    add = parser.add_argument_group("bars", bars).add_argument
    add(
        "--tempo",
        type=_tempo,
        metavar="BPM",
        help="quarter notes a minute; auto to track the beats; half or double to correct their tempo",
    )
    add("--beats", type=_path, metavar="FILE", help="use these beats, such as a corrected take.beats.csv")
    add("--time-signature", type=_time_signature, metavar="N/D", help="default: that of the beats, or 4/4")
    add(
        "--first-downbeat", type=float, metavar="SECONDS", help="where a bar begins; with a BPM, 0 by default"
    )
    add("--quantise", action="store_true", help="snap the MIDI file's notes to the beats' divisions")

    add = parser.add_argument_group("decoding (the defaults come with the model)").add_argument
    for flag, (setting, unit, meaning) in _DECODER_FLAGS.items():
        if isinstance(unit, bool):
            add(flag, dest=setting, action="store_const", const=unit, help=meaning)
        else:
            add(flag, dest=setting, type=float, metavar=unit, help=meaning)

    add = parser.add_argument_group("MIDI and WAV").add_argument
    add("--program", metavar="NAME_OR_N", help="a General MIDI instrument: cello, or 0 to 127 (default: 4)")
    add("--multiple-pitch-bends", action="store_true", help="bend overlapping notes, on separate channels")
    add("--midi-tempo", type=float, metavar="BPM", help="one tempo in place of the bars' or of 120")
    add("--sonification-samplerate", type=int, default=44100, metavar="HZ", help="default: 44100")


def decoder_changes(arguments: argparse.Namespace, transcriber: Transcriber) -> dict[str, Any]:
    """Return the decoder settings that the flags change. A flag that the model lacks is an error."""
    changes = {}
    for flag, (setting, unit, _) in _DECODER_FLAGS.items():
        value = getattr(arguments, setting)
        if value is unit or (value is not None and isinstance(unit, str)):
            if setting not in settings.as_primitives(transcriber.decoder):
                raise NotewrightError(f"{flag} does not apply to the model {arguments.model}")
            changes[setting] = value
    return changes


def _path(text: str) -> Path:
    if not text:  # An unset shell variable must not stand for the current folder.
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for a file named ~take.wav.)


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
