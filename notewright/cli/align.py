"""Move a score's notes and beats to where they were played in a recording."""

import argparse
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path

from notewright.aligning import align_piece, describe_alignment, read_score_to_align
from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder, with_stored_bars
from notewright.cli.batch import Job, find_jobs
from notewright.cli.messages import progress_bar
from notewright.cli.output_flags import add_file_arguments, add_sound_arguments, path
from notewright.cli.trusting import add_trust_argument
from notewright.cli.writing import Writer, run_jobs
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.files import atomic_path, visible_files
from notewright.formats import outputs
from notewright.harmony import ChordFinder
from notewright.types import Transcription

_MISFITS = ".misfits.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("audio", type=path, metavar="AUDIO", help="a recording, or a folder of them")
    add(
        "score",
        type=path,
        metavar="SCORE",
        help="a MIDI or MusicXML file, or a folder of them named as the recordings",
    )
    formats = (name for name in outputs.FORMATS if name not in outputs.OF_ACTIVATIONS)
    add_file_arguments(parser, f"any of {', '.join(formats)} (default: csv,beats)")
    add("--model", default="nmp", metavar="NAME_OR_FILE", help="default: nmp; melody suits a song's tune")
    add_trust_argument(parser)
    add(
        "--force",
        action="store_true",
        help="keep even passages that fit no better than another piece's would",
    )
    add("--threads", type=int, metavar="N", help="default: all cores")
    add_sound_arguments(parser)
    # The bars are the score's, so the flags that give others are left out.
    parser.set_defaults(tempo=None, time_signature=None, first_downbeat=None, quantise=False)
    parser.set_defaults(start=None, end=None, chords=None)


def run(arguments: argparse.Namespace) -> int:
    writer, formats = Writer(arguments), arguments.format or ["csv", "beats"]
    for name in sorted(outputs.OF_ACTIVATIONS.intersection(formats)):
        raise NotewrightError(f"the format {name} holds a model's outputs, which an aligned score lacks")
    jobs, empty_folders, _ = find_jobs([arguments.audio])
    if empty_folders:
        raise NotewrightError(f"{arguments.audio}: no audio files in this folder")
    score_of = _pairing(arguments.score, writer)
    model = load_transcriber(arguments.model, threads=arguments.threads, trust=arguments.trust)
    finder, chord_finder = BeatFinder(threads=arguments.threads), ChordFinder(threads=arguments.threads)
    writer.protect(job.source for job in jobs)

    def align(job: Job) -> None:
        audio, score = Audio.from_file(job.source), score_of(job)
        piece = read_score_to_align(score)
        wanted = [name for name in formats if name != "beats" or len(piece.beats)]
        if not wanted:
            raise NotewrightError(f"{score} has no beats to align")
        if writer.is_done(job, (), wanted):
            return
        stem = arguments.output / job.stem
        misfits = stem.with_name(stem.name + _MISFITS)
        if misfits.exists() and not (arguments.overwrite or arguments.skip_existing):
            raise outputs.in_the_way(misfits)
        with nullcontext() if arguments.quiet else progress_bar(audio) as progress:
            alignment = align_piece(audio, piece, score, model, arguments.force, progress)
        beats = alignment.beats if len(alignment.beats) > 1 else None
        barring = Barring() if outputs.SHEETS.intersection(wanted) else None
        result = with_stored_bars(Transcription(alignment.notes, beats=beats), barring, finder, audio)
        if "chords" in wanted:
            result = chord_finder.with_harmony(result, audio, chords=True, keys=False)
        remarks = [f"{score}: {remark}" for remark in piece.left_out]
        writer.write(job, result, audio, wanted, [*remarks, *describe_alignment(alignment, piece)])
        if arguments.overwrite or not misfits.exists():
            _write_misfits(misfits, alignment.misfits, writer)

    failures = run_jobs(jobs, align)
    if failures and len(jobs) > 1:
        writer.say(f"{failures} of {len(jobs)} files failed")
    return int(bool(failures))


def _pairing(given: Path, writer: Writer) -> Callable[[Job], Path]:
    """Return what finds a recording's score: the one file, or in a folder the one of the same name."""
    from notewright.formats.midi_reading import MIDI_SUFFIXES
    from notewright.formats.musicxml_reading import MUSICXML_SUFFIXES

    if not given.is_dir():
        if not given.exists():
            raise NotewrightError(f"{given}: no such file or folder")
        writer.protect([given])
        return lambda _: given
    # A sheet goes first, since it has the written bars.
    suffixes = [*MUSICXML_SUFFIXES, *MIDI_SUFFIXES]
    files = [file for file in visible_files(given) if file.suffix.lower() in suffixes]
    files.sort(key=lambda file: suffixes.index(file.suffix.lower()))
    writer.protect(files)
    by_path: dict[str, Path] = {}
    by_name = defaultdict(list)
    for file in files:
        name = _composed(file.relative_to(given).with_suffix("").as_posix())
        if by_path.setdefault(name, file) is file:
            by_name[_composed(file.stem)].append(file)

    def score_of(job: Job) -> Path:
        if found := by_path.get(_composed(job.stem.as_posix())):
            return found
        namesakes = by_name[_composed(job.source.stem)]
        if not namesakes:
            raise NotewrightError(f"{given} has no score for it, such as {job.source.stem}.mid")
        if len(namesakes) > 1:
            raise NotewrightError(f"both {namesakes[0]} and {namesakes[1]} could be its score")
        return namesakes[0]

    return score_of


def _composed(name: str) -> str:
    # macOS stores accents apart from their letters, and other systems do not.
    return unicodedata.normalize("NFC", name)


def _write_misfits(target: Path, misfits: Iterable[tuple[float, float, str]], writer: Writer) -> None:
    """Write the stretches that do not fit. If there are none, an earlier alignment's list is removed."""
    rows = [f"{onset_s:.3f},{offset_s:.3f},{kind}\n" for onset_s, offset_s, kind in misfits]
    if not rows:
        target.unlink(missing_ok=True)
        return
    with atomic_path(target) as partial:
        partial.write_text("onset,offset,kind\n" + "".join(rows), encoding="utf-8")
    writer.say(f"{len(rows)} passage{'s' * (len(rows) > 1)} to check -> {target}")
