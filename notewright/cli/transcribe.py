"""Turn recordings into MIDI and other formats."""

import argparse
import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from notewright import api, settings
from notewright.audio import Audio
from notewright.cli.batch import Job, find_jobs, passed_over
from notewright.cli.messages import describe, progress_bar, report, say
from notewright.cli.references import References
from notewright.decoding.tuning import tuning_semitones
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.files import nearest_existing
from notewright.formats import outputs
from notewright.formats.programs import program_number
from notewright.transcriber import Transcriber
from notewright.types import Meter, Notes, Transcription

_DEFAULT_FORMATS = {"melody": ["midi", "csv", "png", "wav"], "attention": ["midi", "musicxml"]}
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
_NOTABLE_CENTS = 15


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
        "score (sung note values; needs --tempo), a checkpoint or an .onnx file",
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

    add = parser.add_argument_group("bars, for musicxml and the model score").add_argument
    add("--tempo", type=float, metavar="BPM", help="quarter notes a minute")
    add("--time-signature", type=_time_signature, metavar="N/D", help="default: 4/4")
    add("--first-downbeat", type=float, metavar="SECONDS", help="where a bar begins (default: 0)")

    add = parser.add_argument_group("decoding (the defaults come with the model)").add_argument
    for flag, (setting, unit, meaning) in _DECODER_FLAGS.items():
        if isinstance(unit, bool):
            add(flag, dest=setting, action="store_const", const=unit, help=meaning)
        else:
            add(flag, dest=setting, type=float, metavar=unit, help=meaning)

    add = parser.add_argument_group("MIDI and WAV").add_argument
    add("--program", metavar="NAME_OR_N", help="a General MIDI instrument: cello, or 0 to 127 (default: 4)")
    add("--multiple-pitch-bends", action="store_true", help="bend overlapping notes, on separate channels")
    add("--midi-tempo", type=float, metavar="BPM", help="default: --tempo, or 120; notes keep their times")
    add("--sonification-samplerate", type=int, default=44100, metavar="HZ", help="default: 44100")


def run(arguments: argparse.Namespace) -> int:
    jobs, empty_folders, others = find_jobs(arguments.inputs)
    batch = _Batch(arguments, jobs)
    for folder in empty_folders:
        report(f"{folder}: no audio files in this folder")
    failures = 0
    for job in jobs:
        try:
            batch.transcribe(job)
        except Exception as error:  # Whatever one file does, the others are still done.
            problem = describe(error)
            report(problem if problem.startswith(f"{job.source}:") else f"{job.source}: {problem}")
            failures += 1
    if others and not arguments.quiet:
        say(passed_over(others))
    if failures and len(jobs) > 1 and not arguments.quiet:
        say(f"{failures} of {len(jobs)} files failed")
    return int(bool(failures or empty_folders))


class _Batch:
    """Everything that can be wrong for all files is found on construction, and so reported once."""

    def __init__(self, arguments: argparse.Namespace, jobs: list[Job]) -> None:
        self._arguments = arguments
        self._options = outputs.OutputOptions(
            _meter(arguments),
            arguments.midi_tempo,
            arguments.multiple_pitch_bends,
            arguments.sonification_samplerate,
            None if arguments.program is None else program_number(arguments.program),
        )
        outputs.check_formats(arguments.format or ())
        _check_writable(arguments.output)
        self._separate = arguments.separate or arguments.separator_weights is not None
        if self._separate:
            require_full_install("--separate")
        transcriber = load_transcriber(arguments.model, arguments.device, arguments.threads)
        self._transcriber = api.with_decoder(transcriber, _decoder_changes(arguments, transcriber))
        self._formats = arguments.format or _DEFAULT_FORMATS.get(transcriber.paper, ["midi"])
        is_lean = outputs.OF_ACTIVATIONS.isdisjoint(self._formats)
        self._transcribe = self._transcriber.transcribe_leanly if is_lean else self._transcriber.transcribe
        self._endings = outputs.output_endings(self._specimen(), self._formats, self._options)
        self._references = References(arguments.reference, jobs, arguments.output, self._formats)
        self._sources = set(map(os.path.realpath, [*(job.source for job in jobs), *self._references.files]))

    def transcribe(self, job: Job) -> None:
        arguments, stem = self._arguments, self._arguments.output / job.stem
        audio = Audio.from_file(job.source)
        targets = [stem.with_name(stem.name + ending) for ending in self._endings]
        existing = [path for path in targets if path.exists()]
        if arguments.skip_existing and existing == targets:
            self._say(f"{job.source}: already done")
            return
        for path in existing:
            if os.path.realpath(path) in self._sources:
                raise NotewrightError(
                    f"its output {path} is one of the inputs; choose another folder with -o"
                )
            if not arguments.overwrite and not arguments.skip_existing:
                raise NotewrightError(f"{path} exists; give --overwrite, --skip-existing or another -o")

        options = replace(self._options, reference=self._references.labels(job))
        heard = (
            api.voice_of(audio, arguments.separator_weights, arguments.device) if self._separate else audio
        )
        with nullcontext() if arguments.quiet else progress_bar(audio) as progress:
            result = self._transcribe(heard, self._options.meter, progress)
        written = outputs.write_outputs(result, audio, stem, self._formats, options, arguments.skip_existing)
        if result.tuning_hz is not None and getattr(self._transcriber.decoder, "tuning_hz", None) is None:
            cents = 100 * tuning_semitones(result.tuning_hz)
            if abs(cents) > _NOTABLE_CENTS:
                self._say(
                    f"{job.source}: tuned to A = {result.tuning_hz:.0f} Hz ({cents:+.0f} cents); "
                    "give --tuning HZ if that is wrong"
                )
        count = len(result.notes)
        self._say(f"{job.source}: {count} note{'s' * (count != 1)} -> {', '.join(map(str, written))}")

    def _specimen(self) -> Transcription:
        """What the model makes of no audio tells which files it can give. Only some formats need to know."""
        if {*outputs.F0_ENDINGS, "multipitch"}.isdisjoint(self._formats):
            return Transcription(Notes())
        nothing = Audio.from_array(np.zeros(0, np.float32), self._transcriber.sample_rate)
        return self._transcriber.transcribe(nothing, self._options.meter)

    def _say(self, line: str) -> None:
        if not self._arguments.quiet:
            say(line)


def _decoder_changes(arguments: argparse.Namespace, transcriber: Transcriber) -> dict[str, Any]:
    changes = {}
    for flag, (setting, unit, _) in _DECODER_FLAGS.items():
        value = getattr(arguments, setting)
        if value is unit or (value is not None and isinstance(unit, str)):
            if setting not in settings.as_primitives(transcriber.decoder):
                raise NotewrightError(f"{flag} does not apply to the model {arguments.model}")
            changes[setting] = value
    return changes


def _meter(arguments: argparse.Namespace) -> Meter | None:
    if arguments.tempo is not None:
        return Meter(arguments.tempo, arguments.time_signature or (4, 4), arguments.first_downbeat or 0.0)
    if arguments.time_signature is not None or arguments.first_downbeat is not None:
        raise NotewrightError("--time-signature and --first-downbeat need a tempo: give --tempo BPM")
    return None


def _check_writable(folder: Path) -> None:
    nearest = nearest_existing(folder)
    if not nearest.is_dir() or (folder.suffix.lower() in (".mid", ".midi") and not folder.is_dir()):
        raise NotewrightError(f"{folder}: a file's name, where -o needs a folder")
    if not os.access(nearest, os.W_OK):
        raise NotewrightError(f"{folder}: cannot be written to; choose another folder with -o")


def _path(text: str) -> Path:
    if not text:  # An unset shell variable must not stand for the current folder.
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for a file named ~take.wav.)


def _time_signature(text: str) -> tuple[int, int]:
    beats, _, unit = text.partition("/")
    if not (beats.isdecimal() and unit.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected the form 3/4, not {text!r}")
    return int(beats), int(unit)
