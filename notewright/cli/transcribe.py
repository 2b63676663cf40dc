"""Turn recordings into MIDI and other formats."""

import argparse
import os
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from notewright import api
from notewright.audio import Audio
from notewright.barring import NO_PULSE, Barring, BeatFinder, barring_of, lacks_a_pulse
from notewright.cli.advice import better_model
from notewright.cli.batch import Job, find_jobs, passed_over
from notewright.cli.messages import describe, progress_bar, report, say
from notewright.cli.references import References
from notewright.cli.transcribe_flags import add_arguments as add_arguments
from notewright.cli.transcribe_flags import decoder_changes
from notewright.dsp.tuning import tuning_semitones
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.files import nearest_existing
from notewright.formats import outputs
from notewright.formats.programs import program_number
from notewright.types import Meter, Transcription

# A tuning is mentioned only if it is further than this from A = 440 Hz.
_NOTABLE_CENTS = 15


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
    """Transcribes one recording after another. Faults in the flags are raised once, on construction."""

    def __init__(self, arguments: argparse.Namespace, jobs: list[Job]) -> None:
        self._arguments = arguments
        self._options = outputs.OutputOptions(
            arguments.midi_tempo,
            arguments.multiple_pitch_bends,
            arguments.sonification_samplerate,
            None if arguments.program is None else program_number(arguments.program),
            arguments.quantise,
        )
        if arguments.beats is not None and len(jobs) > 1:
            raise NotewrightError(f"{arguments.beats}: one file of beats for {len(jobs)} recordings")
        self._barring = barring_of(
            arguments.tempo, arguments.beats, arguments.time_signature, arguments.first_downbeat
        )
        outputs.check_formats(arguments.format or ())
        _check_writable(arguments.output)
        self._separate = arguments.separate or arguments.separator_weights is not None
        if self._separate:
            require_full_install("--separate")
        # Advice costs a little time, so it is looked for only until it has been given once.
        self._may_advise = not (arguments.quiet or self._separate)
        transcriber = load_transcriber(arguments.model, arguments.device, arguments.threads)
        self._transcriber = api.with_decoder(transcriber, decoder_changes(arguments, transcriber))
        self._formats = arguments.format or transcriber.capabilities.default_formats
        if self._barring is None and (arguments.quantise or not outputs.OF_BARS.isdisjoint(self._formats)):
            self._barring = Barring()
        self._finder = BeatFinder(self._transcriber, arguments.device, arguments.threads)
        self._endings = outputs.output_endings(transcriber.capabilities.gives, self._formats)
        self._references = References(arguments.reference, jobs, arguments.output, self._formats)
        inputs = [*(job.source for job in jobs), *self._references.files, arguments.beats]
        self._sources = {os.path.realpath(path) for path in inputs if path is not None}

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
        voice = api.voice_of(audio, arguments.separator_weights, arguments.device) if self._separate else None
        lean = outputs.OF_ACTIVATIONS.isdisjoint(self._formats)
        with nullcontext() if arguments.quiet else progress_bar(audio) as progress:
            result = api.transcribe_audio(
                self._transcriber, audio, self._barring, self._finder, voice, progress, lean
            )
        written = outputs.write_outputs(result, audio, stem, self._formats, options, arguments.skip_existing)
        if not written:  # A model that declares nothing was expected to give an f0 too.
            self._say(f"{job.source}: already done")
            return
        for remark in self._remarks(result):
            self._say(f"{job.source}: {remark}")
        is_tracker = self._transcriber.capabilities.gives == {"beats"}
        count, thing = (len(result.beats or ()), "beat") if is_tracker else (len(result.notes), "note")
        self._say(f"{job.source}: {count} {thing}{'s' * (count != 1)} -> {', '.join(map(str, written))}")
        if self._may_advise and (advice := better_model(arguments.model, audio, arguments.threads)):
            self._say(f"{job.source}: {advice}")
            self._may_advise = False

    def _remarks(self, result: Transcription) -> Iterator[str]:
        """Yield a line for each thing that was estimated, and so may need correcting."""
        if result.tuning_hz is not None and getattr(self._transcriber.decoder, "tuning_hz", None) is None:
            cents = 100 * tuning_semitones(result.tuning_hz)
            if abs(cents) > _NOTABLE_CENTS:
                yield f"tuned to A = {result.tuning_hz:.0f} Hz ({cents:+.0f} cents); if not, give --tuning HZ"
        if lacks_a_pulse(result):
            yield NO_PULSE
        elif result.meter is not None and not isinstance(self._arguments.tempo, float):
            yield describe_bars(result.meter)

    def _say(self, line: str) -> None:
        if not self._arguments.quiet:
            say(line)


def describe_bars(meter: Meter) -> str:
    """Return the line that tells the user which bars were written."""
    tempo = (
        f"about {meter.tempo_bpm:.0f} BPM, changing,"
        if meter.beats_s
        else f"{round(meter.tempo_bpm, 1):g} BPM"
    )
    signature = "{}/{}".format(*meter.time_signature)
    return f"{tempo} in {signature}, first downbeat at {max(meter.first_downbeat_s, 0):.2f} s"


def _check_writable(folder: Path) -> None:
    nearest = nearest_existing(folder)
    if not nearest.is_dir() or (folder.suffix.lower() in (".mid", ".midi") and not folder.is_dir()):
        raise NotewrightError(f"{folder}: a file's name, where -o needs a folder")
    if not os.access(nearest, os.W_OK):
        raise NotewrightError(f"{folder}: cannot be written to; choose another folder with -o")
