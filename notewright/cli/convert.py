"""Write notes from a table, MIDI, MusicXML or JAMS in other formats, with no audio."""

import argparse
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder, takes_stored_beats, with_stored_bars
from notewright.cli.batch import Job, with_own_names
from notewright.cli.evaluate import label_files
from notewright.cli.output_flags import (
    add_file_arguments,
    add_music_arguments,
    given_barring,
    given_passage,
    path,
)
from notewright.cli.sheet_flags import refuse_flags_for_decoding, sheet_options
from notewright.cli.writing import Writer, run_jobs
from notewright.dsp.tuning import check_tuning
from notewright.errors import NotewrightError
from notewright.formats import outputs
from notewright.harmony import ChordFinder
from notewright.parts import pitched
from notewright.sheets.key_finding import fit_the_notes
from notewright.types import Labels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        type=path,
        metavar="NOTES",
        help="such as take.notes.csv or take.mid, or a folder; take.beats.csv, take.bends.csv, "
        "take.f0.csv, take.keys.csv and take.chords.csv are read from beside a table",
    )
    formats = (name for name in outputs.FORMATS if name not in outputs.OF_AUDIO | outputs.OF_ACTIVATIONS)
    add_file_arguments(parser, f"any of {', '.join(formats)} (default: midi, or from MIDI musicxml)")
    add("--tuning", dest="tuning_hz", type=float, metavar="HZ", help="the A4 from which the keys count")
    add_music_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from notewright.formats.midi_reading import MIDI_SUFFIXES

    writer, jobs = Writer(arguments), _find_jobs(arguments.inputs, arguments.output)
    from_midi = all(job.source.suffix.lower() in MIDI_SUFFIXES for job in jobs)
    formats = arguments.format or ["musicxml" if from_midi else "midi"]
    for name in sorted(outputs.OF_AUDIO.intersection(formats)):
        raise NotewrightError(f"the format {name} shows the recording: use `transcribe AUDIO --notes FILE`")
    conversion = Conversion(arguments, jobs, writer, formats, BeatFinder(), ChordFinder())
    failures = run_jobs(jobs, lambda job: conversion.write(job, job.source))
    if failures and len(jobs) > 1:
        writer.say(f"{failures} of {len(jobs)} files failed")
    return int(bool(failures))


class Conversion:
    """Writes stored notes anew, for `convert` and for `transcribe --notes`."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        jobs: list[Job],
        writer: Writer,
        formats: Collection[str],
        finder: BeatFinder,
        chord_finder: ChordFinder,
    ) -> None:
        for name in sorted(outputs.OF_ACTIVATIONS.intersection(formats)):
            raise NotewrightError(f"the format {name} holds a model's outputs, which a file of notes lacks")
        writer.check(formats)
        refuse_flags_for_decoding(arguments, formats)
        self._passage, self._has_tab = given_passage(arguments), sheet_options(arguments).tab
        self._wants_chords = "chords" in formats or arguments.chords
        self._writer, self._formats, self._finder = writer, formats, finder
        self._chord_finder = chord_finder
        self._tuning_hz = arguments.tuning_hz
        check_tuning(self._tuning_hz)
        self._barring = given_barring(arguments, len(jobs))
        self._with_beats = takes_stored_beats(arguments.tempo, arguments.beats)
        if self._barring is None and writer.needs_bars(formats):
            self._barring = Barring()
        writer.protect([*(job.source for job in jobs), arguments.beats])

    def write(
        self, job: Job, notes: Path, audio: Audio | None = None, reference: Labels | None = None
    ) -> None:
        from notewright.formats.results import read_result

        stored = read_result(notes, self._with_beats, self._tuning_hz, self._has_tab)
        self._writer.protect(stored.beside)
        if self._writer.is_done(job, outputs.contents_of(stored.result), self._formats):
            return
        result = replace(stored.result, tuning_hz=self._tuning_hz or stored.result.tuning_hz)
        remarks = [f"also read {', '.join(map(str, stored.beside))}"] if stored.beside else []
        remarks += stored.remarks
        if audio is not None and (late := int((result.notes.onset_s >= audio.measured_duration_s()).sum())):
            remarks.append(f"{late} of the notes in {notes} start after the recording's end")
        heard = audio and self._passage.of_audio(audio)
        result = with_stored_bars(self._passage.of_stored(result), self._barring, self._finder, heard)
        needs_chords = bool(self._wants_chords) and result.chords is None
        if heard is not None:
            needs_keys = self._writer.needs_keys(result, self._formats)
            result = self._chord_finder.with_harmony(result, heard, needs_chords, needs_keys)
            if needs_keys and result.keys and not fit_the_notes(result.keys, pitched(result.notes)):
                result = replace(result, keys=None)
        elif needs_chords:
            raise NotewrightError(
                "it has no table of chords beside it, and chords are found in the recording: "
                "use `transcribe AUDIO --format chords`"
            )
        result, reference = self._passage.restored(result), reference and self._passage.of_labels(reference)
        self._writer.write(job, result, audio, self._formats, remarks, reference)


def _find_jobs(inputs: list[Path], output: Path) -> list[Job]:
    """Return a job for each file, and in a folder for each recording's preferred file of notes."""
    from notewright.formats.labels import holds_notes, label_stem, preferred_first

    jobs = []
    for given in inputs:
        if not os.path.isdir(given):  # noqa: PTH112 (Path.is_dir raises for an unreadable parent.)
            jobs.append(Job(given, Path(label_stem(given) or given.stem)))
            continue
        found = [
            Job(source, Path(name))
            for name, files in label_files(given, without=output).items()
            for source in preferred_first(filter(holds_notes, files))[:1]
        ]
        if not found:
            raise NotewrightError(f"{given}: no files of notes in this folder")
        jobs += found
    return with_own_names(jobs)
