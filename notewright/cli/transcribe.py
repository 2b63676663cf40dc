"""Turn recordings into MIDI and other formats."""

import argparse
from contextlib import nullcontext

from notewright import api
from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder
from notewright.cli.advice import better_model
from notewright.cli.batch import Job, find_jobs, passed_over
from notewright.cli.convert import Conversion
from notewright.cli.messages import progress_bar, report
from notewright.cli.output_flags import given_barring, given_passage
from notewright.cli.references import References
from notewright.cli.remarks import model_remarks
from notewright.cli.sheet_flags import refuse_flags_for_notes, sheet_options
from notewright.cli.transcribe_flags import add_arguments as add_arguments
from notewright.cli.transcribe_flags import decoder_changes, refuse_model_flags
from notewright.cli.writing import Writer, collected_remarks, run_jobs
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats import outputs
from notewright.harmony import ChordFinder
from notewright.parts import GUITAR
from notewright.sheets.arranging import as_played
from notewright.timbre import heard_part


def run(arguments: argparse.Namespace) -> int:
    jobs, empty_folders, others = find_jobs(arguments.inputs)
    writer = Writer(arguments)
    batch = (_Batch if arguments.notes is None else _GivenNotes)(arguments, jobs, writer)
    for folder in empty_folders:
        report(f"{folder}: no audio files in this folder")
    failures = run_jobs(jobs, batch.transcribe)
    if others:
        writer.say(passed_over(others))
    if failures and len(jobs) > 1:
        writer.say(f"{failures} of {len(jobs)} files failed")
    return int(bool(failures or empty_folders))


class _Batch:
    """Transcribes one recording after another. Faults in the flags are raised once, on construction."""

    def __init__(self, arguments: argparse.Namespace, jobs: list[Job], writer: Writer) -> None:
        self._arguments, self._writer = arguments, writer
        self._barring, self._passage = given_barring(arguments, len(jobs)), given_passage(arguments)
        self._sheet = sheet_options(arguments)
        self._separate = arguments.separate or arguments.separator_weights is not None
        if self._separate:
            require_full_install("--separate")
        # Advice costs a little time, so it is looked for only until it has been given once.
        self._may_advise = not (arguments.quiet or self._separate)
        transcriber = load_transcriber(arguments.model, arguments.device, arguments.threads, arguments.trust)
        refuse_flags_for_notes(arguments, transcriber.capabilities.gives)
        transcriber = api.for_instrument(transcriber, self._sheet)
        self._transcriber = api.with_decoder(transcriber, decoder_changes(arguments, transcriber))
        self._gives = transcriber.capabilities.gives
        self._formats = arguments.format or transcriber.capabilities.default_formats
        outputs.output_endings(self._gives, self._formats)
        writer.check(self._formats)
        if self._barring is None and writer.needs_bars(self._formats):
            self._barring = Barring()
        self._finder = BeatFinder(self._transcriber, arguments.device, arguments.threads)
        self._chord_finder = ChordFinder(self._transcriber, arguments.device, arguments.threads)
        # Nobody can play from a song's sheet without its chords.
        is_song = transcriber.capabilities.is_for_songs or self._separate
        is_song_sheet = is_song and not outputs.SHEETS.isdisjoint(self._formats)
        shows_chords = is_song_sheet if arguments.chords is None else arguments.chords
        self._wants_chords = "chords" in self._formats or "chords" in self._gives or shows_chords
        says_staves = (
            arguments.program is not None or self._sheet.instrument or self._sheet.clef or self._sheet.tab
        )
        self._asks_part = not (says_staves or "f0" in self._gives or outputs.SHEETS.isdisjoint(self._formats))
        self._references = References(arguments.reference, jobs, arguments.output, self._formats)
        writer.protect([*(job.source for job in jobs), *self._references.files, arguments.beats])

    def transcribe(self, job: Job) -> None:
        arguments, recording = self._arguments, _open_recording(job)
        audio = self._passage.of_audio(recording)
        if self._writer.is_done(job, self._gives, self._formats):
            return
        reference = self._references.labels(job)
        voice = api.voice_of(audio, arguments.separator_weights, arguments.device) if self._separate else None
        lean = outputs.OF_ACTIVATIONS.isdisjoint(self._formats)
        with nullcontext() if arguments.quiet else progress_bar(audio) as progress:
            result = api.transcribe_audio(
                self._transcriber, audio, self._barring, self._finder, voice, progress, lean
            )
        needs_keys = self._writer.needs_keys(result, self._formats)
        result = self._chord_finder.with_harmony(result, audio, self._wants_chords, needs_keys)
        part = (
            heard_part(result.notes, audio, arguments.device, arguments.threads) if self._asks_part else None
        )
        with collected_remarks() as remarks:
            result = as_played(self._passage.restored(result), self._sheet)
        remarks += ["this sounds like a guitar, and is written for one; if not, give --instrument"] * (
            part == GUITAR
        )
        remarks += model_remarks(result, self._transcriber.decoder)
        reference = reference and self._passage.of_labels(reference)
        self._writer.write(job, result, recording, self._formats, remarks, reference, self._gives, part)
        if self._may_advise and (advice := better_model(arguments.model, audio, arguments.threads)):
            self._writer.say(f"{job.source}: {advice}")
            self._may_advise = False


class _GivenNotes:
    """Writes a recording's outputs from the file of `--notes`, in place of a transcription."""

    def __init__(self, arguments: argparse.Namespace, jobs: list[Job], writer: Writer) -> None:
        refuse_model_flags(arguments)
        if len(jobs) > 1:
            raise NotewrightError(f"{arguments.notes}: one file of notes for {len(jobs)} recordings")
        formats, self._notes = arguments.format or ["midi"], arguments.notes
        finder = BeatFinder(device=arguments.device, threads=arguments.threads)
        chord_finder = ChordFinder(device=arguments.device, threads=arguments.threads)
        self._conversion = Conversion(arguments, jobs, writer, formats, finder, chord_finder)
        self._references = References(arguments.reference, jobs, arguments.output, formats)
        writer.protect([self._notes, *self._references.files])

    def transcribe(self, job: Job) -> None:
        self._conversion.write(job, self._notes, _open_recording(job), self._references.labels(job))


def _open_recording(job: Job) -> Audio:
    try:
        return Audio.from_file(job.source)
    except NotewrightError as error:
        from notewright.formats.labels import holds_notes

        if job.source.is_file() and holds_notes(job.source):
            raise NotewrightError(f"{error}; to write its notes in another format, use `convert`") from None
        raise
