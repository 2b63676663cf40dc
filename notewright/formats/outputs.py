"""Writes a transcription in any of the formats. Each imports its libraries only when it is asked for."""

import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile

from notewright.audio import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Audio
from notewright.errors import NotewrightError, remark, unknown
from notewright.files import atomic_path, printable
from notewright.formats import data_writing
from notewright.formats.beat_tables import write_beats
from notewright.formats.bend_tables import write_bends
from notewright.formats.chord_tables import write_chords
from notewright.formats.key_tables import KEYS_ENDING, holds_other_keys, key_table, store_keys
from notewright.formats.midi_writing import write_midi
from notewright.formats.musicxml import musicxml_sheet
from notewright.formats.pdf import pdf_of
from notewright.formats.programs import program_of_part
from notewright.formats.sonification import write_sonification
from notewright.formats.tuning_tables import TUNING_ENDING, is_outdated, store_tuning
from notewright.parts import pitched
from notewright.sheets.arranging import arranged
from notewright.sheets.bars import Signature, check_meter, nominal_meter
from notewright.sheets.in_key import in_key
from notewright.sheets.options import AUTOMATIC, SheetOptions
from notewright.sheets.players import players_of
from notewright.transcriber import Output
from notewright.types import NO_BEATS, Labels, Meter, Transcription

ENDINGS = {
    "midi": ".mid",
    "csv": ".notes.csv",
    "mirex": ".notes.txt",
    "bends": ".bends.csv",
    "multipitch": ".multipitch.csv",
    "npz": ".npz",
    "beats": ".beats.csv",
    "chords": ".chords.csv",
    "png": ".png",
    "html": ".html",
    "wav": ".sonified.wav",
    "jams": ".jams",
    "musicxml": ".musicxml",
    "pdf": ".pdf",
}
FORMATS = tuple(ENDINGS)
OF_ACTIVATIONS = frozenset({"multipitch", "npz"})
"""The formats that are made of the network's outputs, not of the notes."""
OF_AUDIO = frozenset({"html", "png"})
"""The formats that show the recording."""
SHEETS = frozenset({"musicxml", "pdf"})
"""The formats of sheet music."""
OF_BARS = SHEETS | {"beats"}
"""The formats that need bars. The beats are tracked for them, unless the user gives a tempo or beats."""
F0_ENDINGS = {"csv": ".f0.csv", "mirex": ".f0.txt"}
"""The second file of these formats, from a model that gives an f0."""


@dataclass(frozen=True)
class OutputOptions:
    midi_tempo_bpm: float | None = None
    """The MIDI file's tempo, if not the meter's."""
    multiple_pitch_bends: bool = False
    sonification_sample_rate: int = 44100
    program: int | None = None
    quantise: bool = False
    reference: Labels | None = None
    """Labels to show beside the result, in the page and the plot."""
    source: tuple[str, str] | None = None
    """What the page says of where the notes came from: a caption and a name, such as `("model", "nmp")`."""
    time_signature: Signature | None = None
    """That of the sheet of a result that has no meter."""
    first_downbeat_s: float | None = None
    """Where a bar of such a sheet begins."""
    sheet: SheetOptions = AUTOMATIC
    sheet_words: tuple[tuple[str, ...], ...] = ()
    """The flags that gave `sheet`, each with its value. The page repeats them in its command for a sheet."""
    shows_chords: bool = True
    """Whether a result's chords go into any format but their own."""
    heard_part: str | None = None
    """The part that notes without parts sound like, such as `guitar`. A sheet gets its staves."""
    page_key_table: str = ""
    """The text of the `take.keys.csv` that the page saves, if it needs one."""

    def __post_init__(self) -> None:
        if self.midi_tempo_bpm is not None:
            check_meter(Meter(self.midi_tempo_bpm))
        if not MIN_SAMPLE_RATE <= self.sonification_sample_rate <= MAX_SAMPLE_RATE:
            raise NotewrightError(
                f"the sonification's sample rate must be from {MIN_SAMPLE_RATE:,} to {MAX_SAMPLE_RATE:,} Hz"
            )


def write_outputs(
    transcription: Transcription,
    audio: Audio | None,
    stem: Path,
    formats: Collection[str] = ("midi",),
    options: OutputOptions | None = None,
    existing: str = "replace",
    keyed: Transcription | None = None,
) -> list[Path]:
    """Write `stem` plus each format's ending, each file atomically, and return the paths written.

    `existing` says what to do with a file that is there already: `replace`, `keep` or `refuse` it. That also
    holds for a file which another process writes in the meantime. Only `OF_AUDIO` need `audio`.
    `keyed` is the result of `in_key`, if the caller has it already.
    """
    options, title = options or OutputOptions(), printable(stem.name)
    endings, written = output_endings(contents_of(transcription), formats), []
    if "chords" in formats and transcription.chords is None:
        raise NotewrightError("chords are found in the recording: use `transcribe AUDIO --format chords`")
    keyed = keyed or in_key(transcription, options.sheet, not SHEETS.isdisjoint(formats))
    has_heard_keys = transcription.keys is not None
    # Unless snapping is asked for, only a sheet and its MIDI file get it. Tables keep what was measured.
    transcription = keyed if options.sheet.snap_to_key else replace(transcription, keys=keyed.keys)
    if has_heard_keys and "html" in formats:
        options = replace(options, page_key_table=key_table(transcription))
    moved = arranged(transcription, options.sheet)
    snapped = moved if keyed.notes is transcription.notes else arranged(keyed, options.sheet)
    # What shows the recording stays in its key.
    unmoved = [ENDINGS[name] for name in formats if name in OF_AUDIO | OF_ACTIVATIONS]
    if unmoved and options.sheet.transpose:
        remark(f"the recording's own key is kept in {', '.join(title + ending for ending in unmoved)}")
    sheet = cache(lambda: _sheet(snapped, title, options))
    tuning = stem.with_name(stem.name + TUNING_ENDING)
    tables = [stem.with_name(stem.name + ENDINGS[name]) for name in ("csv", "mirex") if name in formats]
    if existing == "keep" and any(path.exists() for path in tables):
        tables = []  # The tuning belongs to the notes that are kept.
    if existing == "refuse" and tables and is_outdated(tuning, transcription.notes):
        raise in_the_way(tuning)
    keys, stores_keys = stem.with_name(stem.name + KEYS_ENDING), bool(tables) and "csv" in formats
    keys_text = key_table(moved) if stores_keys and has_heard_keys else ""
    if existing == "refuse" and stores_keys and holds_other_keys(keys, keys_text):
        raise in_the_way(keys)
    for ending in endings:
        path = stem.with_name(stem.name + ending)
        if existing == "keep" and path.exists():
            continue
        try:
            with atomic_path(path, overwrite=existing == "replace") as partial:
                result = (
                    transcription if ending in unmoved else snapped if ending == ENDINGS["midi"] else moved
                )
                _write(partial, ending, result, audio, title, options, sheet)
        except (OSError, soundfile.SoundFileError) as error:
            if not isinstance(error, FileExistsError) or not os.path.lexists(path):
                problem = getattr(error, "strerror", error)
                raise NotewrightError(f"{path}: cannot be written: {problem}") from error
            if existing == "refuse":
                raise in_the_way(path) from None
        else:
            written.append(path)
    if tables and store_tuning(tuning, transcription.notes):
        written.append(tuning)
    if stores_keys and store_keys(keys, keys_text):
        written.append(keys)
    return written


def in_the_way(path: Path) -> NotewrightError:
    """Return the error for an output that exists already."""
    return NotewrightError(f"{path} exists; give --overwrite, --skip-existing or another -o")


def meter_of(result: Transcription) -> Meter | None:
    """Return the meter in which a result is written. A score has one even where no pulse was found."""
    return result.meter or (result.score.meter if result.score else None)


def duration_of(audio: Audio | None, result: Transcription | None) -> float:
    """Return the recording's length in seconds, or without one the end of the last note."""
    if audio is not None:
        return audio.measured_duration_s()
    return 0.0 if result is None else float(result.notes.offset_s.max(initial=0))


def check_formats(formats: Iterable[str]) -> None:
    for name in formats:
        if name not in ENDINGS:
            raise unknown("format", name, FORMATS)


def output_endings(contents: Collection[Output], formats: Collection[str]) -> list[str]:
    """Return the endings of the files that `formats` make of these results. Raises if one cannot be made."""
    check_formats(formats)
    if "multipitch" in formats and "multipitch" not in contents:
        raise NotewrightError("the format multipitch needs a model with pitch contours, such as nmp")
    endings = [ending for name, ending in ENDINGS.items() if name in formats]
    if "f0" in contents:
        endings += [ending for name, ending in F0_ENDINGS.items() if name in formats]
    return endings


def contents_of(result: Transcription) -> list[Output]:
    """Return which of the results that decide the endings are present."""
    present: dict[Output, bool] = {"f0": result.f0 is not None, "multipitch": "contour" in result.activations}
    return [name for name, is_present in present.items() if is_present]


def sheet_meter(result: Transcription, options: OutputOptions) -> Meter:
    """Return the bars of a result's sheet, which it has even without a pulse."""
    if meter := meter_of(result):
        return meter
    nominal, downbeat_s = nominal_meter(result.notes), options.first_downbeat_s
    return Meter(
        nominal.tempo_bpm,
        options.time_signature or nominal.time_signature,
        nominal.first_downbeat_s if downbeat_s is None else downbeat_s,
    )


def _programs(result: Transcription, options: OutputOptions) -> int | dict[str, int]:
    """Return the user's program, or else that of each part's instrument."""
    if options.program is not None:
        return options.program
    return {part: player.program for part, player in players_of(result.notes, options.sheet).items()}


def _sheet(result: Transcription, title: str, options: OutputOptions) -> bytes:
    meter = sheet_meter(result, options)
    title = title if options.sheet.title is None else options.sheet.title
    sheet = replace(options.sheet, title=title, key=result.keys)
    chords = result.chords if options.shows_chords else None
    program = options.program if options.heard_part is None else program_of_part(options.heard_part)
    return musicxml_sheet(result.score or result.notes, meter, program, chords, sheet, result.f0 is not None)


def _write(
    path: Path,
    ending: str,
    result: Transcription,
    audio: Audio | None,
    title: str,
    options: OutputOptions,
    sheet: Callable[[], bytes],
) -> None:
    meter = meter_of(result)
    if not options.shows_chords and ending != ENDINGS["chords"]:
        result = replace(result, chords=None)
    if ending == ENDINGS["midi"]:
        write_midi(
            path,
            result.notes,
            meter,
            options.multiple_pitch_bends,
            program=_programs(result, options),
            quantise=options.quantise,
            tempo_bpm=options.midi_tempo_bpm,
            key=result.keys,
        )
    elif ending == ENDINGS["beats"]:
        write_beats(path, result.beats or NO_BEATS)
    elif ending == ENDINGS["chords"]:
        write_chords(path, result.chords or ())
    elif ending == ENDINGS["csv"]:
        data_writing.write_notes_csv(path, result.notes, options.sheet.tab)
    elif ending == ENDINGS["bends"]:
        write_bends(path, result.notes)
    elif ending == F0_ENDINGS["csv"] and result.f0 is not None:
        data_writing.write_f0_csv(path, result.f0)
    elif ending == ENDINGS["mirex"]:
        data_writing.write_notes_mirex(path, pitched(result.notes))
    elif ending == F0_ENDINGS["mirex"] and result.f0 is not None:
        data_writing.write_f0_mirex(path, result.f0)
    elif ending == ENDINGS["multipitch"]:
        data_writing.write_multipitch_csv(path, result.activations)
    elif ending == ENDINGS["npz"]:
        data_writing.write_activations(path, result.activations)
    elif ending == ENDINGS["jams"]:
        data_writing.write_jams(path, result, title, duration_of(audio, result))
    elif ending == ENDINGS["wav"]:
        write_sonification(path, result, options.sonification_sample_rate, duration_of(audio, result))
    elif ending == ENDINGS["musicxml"]:
        path.write_bytes(sheet())
    elif ending == ENDINGS["pdf"]:
        path.write_bytes(pdf_of(sheet()))
    elif audio is None:
        raise NotewrightError(f"a {ending} file shows the recording, so it needs the audio")
    elif ending == ENDINGS["png"]:
        from notewright.formats.plots import write_plot

        write_plot(path, result, audio, title, options.reference)
    elif ending == ENDINGS["html"]:
        from notewright.formats.page import MidiSettings, write_page

        with TemporaryDirectory() as folder:
            _write(midi := Path(folder, "notes.mid"), ENDINGS["midi"], result, audio, title, options, sheet)
            midi_bytes = midi.read_bytes()
        settings = MidiSettings(
            options.multiple_pitch_bends, _programs(result, options), options.quantise, options.midi_tempo_bpm
        )
        write_page(
            path,
            result,
            audio,
            title,
            midi_bytes,
            meter,
            options.reference,
            settings,
            options.source,
            options.sheet_words,
            options.page_key_table,
        )
