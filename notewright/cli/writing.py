"""Writes the results of a batch without harm to existing files, and tells the user what was written."""

import argparse
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from notewright.audio import Audio
from notewright.barring import NO_PULSE, lacks_a_pulse
from notewright.cli.bar_remarks import GUESSED_BARS, describe_bars, describe_keys
from notewright.cli.batch import Job
from notewright.cli.messages import describe, mention, report
from notewright.cli.output_flags import output_options
from notewright.cli.sheet_flags import refuse_idle_sheet_flags
from notewright.errors import NotewrightError, Remark
from notewright.files import nearest_existing, printable
from notewright.formats import outputs
from notewright.formats.midi_writing import midi_timing
from notewright.formats.pdf import require_pdf
from notewright.formats.programs import NAMES, programs_named
from notewright.parts import DRUMS, in_order, pitched
from notewright.sheets.in_key import in_key, needs_heard_keys
from notewright.transcriber import Output
from notewright.types import Labels, Transcription

# The formats that can have a key signature.
_WITH_A_KEY = outputs.SHEETS | {"midi", "html"}


def run_jobs(jobs: list[Job], do: Callable[[Job], None]) -> int:
    """Do every job, report those that fail, and return their number."""
    failures = 0
    for job in jobs:
        try:
            do(job)
        except Exception as error:  # Whatever one file does, the others are still done.
            problem = describe(error)
            report(problem if problem.startswith(f"{job.source}:") else f"{job.source}: {problem}")
            failures += 1
    return failures


@contextmanager
def collected_remarks() -> Iterator[list[str]]:
    """Yield a list that gains the text of each `Remark` once, where Python would print it as a warning."""
    remarks: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", Remark)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if category is not Remark:
                show_other(message, category, *place)
            elif str(message) not in remarks:
                remarks.append(str(message))

        warnings.showwarning = show  # type: ignore[assignment]
        yield remarks


class Writer:
    """Writes each job's files as the flags ask. Faults in those flags are raised on construction."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self._options = arguments, output_options(arguments)
        self._inputs: set[str] = set()
        outputs.check_formats(arguments.format or ())
        if "pdf" in (arguments.format or ()):
            require_pdf()
        _check_writable(arguments.output)
        if arguments.program is not None and len(fitting := programs_named(arguments.program)) > 1:
            chosen = f"{NAMES[fitting[0]]} ({fitting[0]})"
            self.say(f"--program {arguments.program} fits {len(fitting)} programs; using {chosen}")

    def protect(self, inputs: Iterable[Path | None]) -> None:
        """Refuse from now on to replace these files."""
        self._inputs |= {os.path.realpath(path) for path in inputs if path is not None}

    def check(self, formats: Collection[str]) -> None:
        """Raise if a flag would have no effect on these formats."""
        refuse_idle_sheet_flags(self._arguments, formats)

    def needs_bars(self, formats: Collection[str]) -> bool:
        return self._arguments.quantise or not outputs.OF_BARS.isdisjoint(formats)

    def needs_keys(self, result: Transcription, formats: Collection[str]) -> bool:
        """Tell whether the recording must be searched for its key. Plain MIDI has none, and stays quick."""
        has_signature = not outputs.SHEETS.isdisjoint(formats) or (
            outputs.meter_of(result) is not None and not {*_WITH_A_KEY, "csv"}.isdisjoint(formats)
        )
        return needs_heard_keys(result, self._options.sheet, has_signature)

    def is_done(self, job: Job, contents: Collection[Output], formats: Collection[str]) -> bool:
        """Tell whether `--skip-existing` leaves nothing to write. Raises if an output is in the way."""
        arguments, stem = self._arguments, self._arguments.output / job.stem
        targets = [stem.with_name(stem.name + ending) for ending in outputs.output_endings(contents, formats)]
        existing = [path for path in targets if path.exists()]
        if arguments.skip_existing and existing == targets:
            self.say(f"{job.source}: already done")
            return True
        for path in existing:
            if os.path.realpath(path) in self._inputs:
                raise NotewrightError(
                    f"its output {path} is one of the inputs; choose another folder with -o"
                )
            if not arguments.overwrite and not arguments.skip_existing:
                raise outputs.in_the_way(path)
        return False

    def write(
        self,
        job: Job,
        result: Transcription,
        audio: Audio | None,
        formats: Collection[str],
        remarks: Iterable[str] = (),
        reference: Labels | None = None,
        gives: Collection[Output] = (),
        heard_part: str | None = None,
    ) -> None:
        """Write one result, then print `remarks`, what the user should check, and the files' names."""
        arguments, options = (
            self._arguments,
            replace(self._options, reference=reference, heard_part=heard_part),
        )
        existing = "replace" if arguments.overwrite else "keep" if arguments.skip_existing else "refuse"
        with collected_remarks() as of_files:
            keyed = in_key(result, options.sheet, not outputs.SHEETS.isdisjoint(formats))
            written = outputs.write_outputs(
                result, audio, arguments.output / job.stem, formats, options, existing, keyed
            )
        if not written:  # A model that declares nothing was expected to give an f0 too.
            self.say(f"{job.source}: already done")
            return
        for remark in (
            *remarks,
            *of_files,
            *self._bar_remarks(result, written),
            *self._key_remarks(keyed, formats),
            *_drum_remarks(result, written),
        ):
            self.say(f"{job.source}: {remark}")
        self.say(f"{job.source}: {_counted(result, gives)} -> {', '.join(map(str, written))}")

    def say(self, line: str) -> None:
        if not self._arguments.quiet:
            mention(line)

    def _key_remarks(self, result: Transcription, formats: Collection[str]) -> Iterator[str]:
        sheet = self._options.sheet
        if result.keys and sheet.key is None and len(pitched(result.notes)) and _WITH_A_KEY & set(formats):
            meter = outputs.sheet_meter(result, self._options)
            yield describe_keys(result.keys, meter, result.notes, sheet.transpose)

    def _bar_remarks(self, result: Transcription, written: list[Path]) -> Iterator[str]:
        if lacks_a_pulse(result):
            yield NO_PULSE
        elif result.meter is not None and not isinstance(self._arguments.tempo, float):
            yield describe_bars(result.meter, result.notes)
            if result.beats is not None and result.beats.is_guess:
                yield GUESSED_BARS
        for path in (path for path in written if path.name.endswith(outputs.ENDINGS["midi"])):
            lead_s = midi_timing(
                outputs.meter_of(result), self._options.quantise, self._options.midi_tempo_bpm
            )
            if lead_s is None:
                yield f"{path.name} is on the grid of --midi-tempo, so it does not keep time with the audio"
            elif lead_s:
                yield f"{path.name} starts on a bar line; to play along, put the audio at {lead_s:.3f} s"


def _drum_remarks(result: Transcription, written: list[Path]) -> Iterator[str]:
    for path in written if DRUMS in result.notes.part else ():
        if path.name.endswith((outputs.ENDINGS["mirex"], outputs.ENDINGS["jams"])):
            yield f"{path.name} has no place for drums, so they are left out of it"


def _counted(result: Transcription, gives: Collection[Output]) -> str:
    """Say how much was found of what the model gives, and in which parts."""
    count, thing = len(result.notes), "note"
    if set(gives) == {"beats"}:
        count, thing = len(result.beats or ()), "beat"
    elif set(gives) == {"chords"}:
        count, thing = sum(chord.label != "N" for chord in result.chords or ()), "chord"
    parts = ", ".join(map(printable, in_order(filter(None, result.notes.part))))
    return f"{count} {thing}{'s' * (count != 1)}" + (f" ({parts})" if parts else "")


def _check_writable(folder: Path) -> None:
    nearest = nearest_existing(folder)
    if not nearest.is_dir() or (folder.suffix.lower() in (".mid", ".midi") and not folder.is_dir()):
        raise NotewrightError(f"{folder}: a file's name, where -o needs a folder")
    if not os.access(nearest, os.W_OK):
        raise NotewrightError(f"{folder}: cannot be written to; choose another folder with -o")
