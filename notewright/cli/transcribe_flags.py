"""The flags of `notewright transcribe`."""

import argparse
from typing import Any

from notewright import settings
from notewright.cli.output_flags import add_file_arguments, add_music_arguments, path
from notewright.cli.trusting import add_trust_argument
from notewright.errors import NotewrightError
from notewright.formats import outputs
from notewright.parts import PARTS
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
    "--keep-echoes": ("drop_echoes", False, "keep the notes that a delay effect seems to have made"),
    "--tuning": ("tuning_hz", "HZ", "the pitch of A4, if it is not to be estimated"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=path, metavar="FILE_OR_FOLDER", help="audio or video; folders are searched")
    add(
        "--model",
        default="nmp",
        metavar="NAME_OR_PATH",
        help="nmp (any instrument; the default), band (a track for each part), voice (solo singing), "
        "melody (the singer in a mix), score (sung note values), beats, chords, a checkpoint or an export",
    )
    add_trust_argument(parser)
    add(
        "--parts",
        action="extend",
        type=lambda names: [name.strip().lower() for name in names.split(",")],
        metavar="A,B",
        help=f"with the model band, only these of {', '.join(PARTS)}",
    )
    add(
        "--notes", type=path, metavar="FILE", help="use these notes, such as corrected ones, and run no model"
    )
    add_file_arguments(
        parser,
        f"any of {', '.join(outputs.FORMATS)} (default: midi; with the model melody also csv, png and wav; "
        "with score also musicxml)",
    )
    add("--reference", type=path, metavar="LABELS", help="a label file or folder, to show in html and png")
    add("--device", default="cpu", help="a torch device, such as cuda (default: cpu)")
    add("--threads", type=int, metavar="N", help="CPU threads to use")

    add = parser.add_argument_group("accompanied singing").add_argument
    add("--separate", action="store_true", help="take the voice out of the mix with Demucs first")
    add("--separator-weights", type=path, metavar="FILE", help="separate with these weights; no download")

    add_music_arguments(parser)

    add = parser.add_argument_group("decoding (the defaults come with the model)").add_argument
    for flag, (setting, unit, meaning) in _DECODER_FLAGS.items():
        if isinstance(unit, bool):
            add(flag, dest=setting, action="store_const", const=unit, help=meaning)
        else:
            add(flag, dest=setting, type=float, metavar=unit, help=meaning)


def decoder_changes(arguments: argparse.Namespace, transcriber: Transcriber) -> dict[str, Any]:
    """Return the decoder settings that the flags change. A flag that the model lacks is an error."""
    changes = {}
    for flag, setting in _given_decoder_flags(arguments).items():
        if setting not in settings.as_primitives(transcriber.decoder):
            raise NotewrightError(f"{flag} does not apply to the model {arguments.model}")
        changes[setting] = getattr(arguments, setting)
    return changes


def refuse_model_flags(arguments: argparse.Namespace) -> None:
    """Raise for a flag that only a model could follow, since `--notes` runs none."""
    flags = [flag for flag in _given_decoder_flags(arguments) if flag != "--tuning"]
    flags += ["--model"] * (arguments.model != "nmp") + ["--trust"] * bool(arguments.trust)
    flags += ["--separate"] * (arguments.separate or arguments.separator_weights is not None)
    if flags:
        raise NotewrightError(f"{flags[0]} does not apply with --notes, which takes the place of a model")


def _given_decoder_flags(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the setting that each given flag changes."""
    return ({} if arguments.parts is None else {"--parts": "parts"}) | {
        flag: setting
        for flag, (setting, unit, _) in _DECODER_FLAGS.items()
        if (value := getattr(arguments, setting)) is unit or (value is not None and isinstance(unit, str))
    }
