"""Writes one HTML page in which a transcription is seen, heard and corrected. It needs no other file."""

import base64
import html
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

from notewright.audio import Audio
from notewright.files import atomic_path
from notewright.formats.page import content, media
from notewright.formats.page.midi import MidiSettings, as_quantised, midi_content
from notewright.formats.spectrogram import pitch_range
from notewright.types import Labels, Meter, Transcription

LONGEST_S = 30 * 60
"""A browser holds the decoded sound in memory, at 8 MB a minute."""
# They are joined in this order into one script, so they share their top-level names.
_SCRIPTS = (
    *("basics", "notes", "bars", "counting", "edits", "verdicts"),
    *("stretch", "synthesiser", "player", "transport"),
    *("roll", "drawing", "rulers", "summary", "errors", "display"),
    *("note_edits", "note_tool", "beat_edits", "beat_tool"),
    *("tables", "midi", "tempo_map", "saving"),
    *("pointer", "controls", "start"),
)


def write_page(
    path: Path,
    result: Transcription,
    audio: Audio,
    title: str,
    midi: bytes,
    meter: Meter | None = None,
    reference: Labels | None = None,
    midi_settings: MidiSettings | None = None,
    source: tuple[str, str] | None = None,
    sheet_words: Sequence[Sequence[str]] = (),
    key_table: str = "",
) -> None:
    """Write the page of a result and its recording.

    Args:
        midi: The MIDI file that the page offers until something is edited.
        meter: Gives the length of a beat, and places the bars of a result that has no beats.
        reference: Labels to judge the result against.
        midi_settings: How `midi` was written. The page writes edited notes in the same way.
        source: A caption and a name for where the notes came from, such as `("model", "nmp")`.
        sheet_words: Flags, each with its value, for the command that makes a sheet of the saved notes.
        key_table: The text of the `take.keys.csv` that is saved with the notes, if they need one.
    """
    settings = midi_settings or MidiSettings()
    samples, is_whole = media.opening(audio, LONGEST_S)
    shown_s = len(samples) / media.SAMPLE_RATE
    result = content.with_beats(result, meter, shown_s if is_whole else audio.measured_duration_s())
    is_quantised = settings.quantise and meter is not None
    if settings.quantise and meter is not None:
        result = as_quantised(result, meter)
    pitches = pitch_range(result, reference or Labels())
    tiles, column_s = media.spectrogram_tiles(samples, pitches)
    data = {
        "title": title,
        "duration": shown_s,
        "recording": {"mp3": _base64(media.marked_mp3(samples)), **media.MP3_LAYOUT},
        "spectrogram": {"tiles": list(map(_base64, tiles)), "column": column_s, "pitches": pitches},
        "midi": {"file": _base64(midi), "isQuantised": is_quantised, **midi_content(result, meter, settings)},
        "sheetFlags": sheet_words,
        "figures": dict([source] if source else []) | content.tuning_figure(result),
        "reference": None if reference is None else content.of_reference(reference, result, shown_s),
        **content.of_result(result, meter, settings.program, shown_s, key_table),
    }
    remarks = [*_span_remarks(result, reference, shown_s, is_whole)]
    if is_quantised:
        remarks.append("The notes are quantised: they are shown, scored and saved as the MIDI file has them.")
    page = Template(_source("page.html")).substitute(
        title=html.escape(title),
        remark=html.escape(" ".join(remarks)),
        # With `<` escaped, no name of a file or a part can end the script element.
        content=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=_source("page.css"),
        script="\n".join(_source(f"scripts/{name}.js") for name in _SCRIPTS),
    )
    with atomic_path(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _span_remarks(
    result: Transcription, reference: Labels | None, shown_s: float, is_whole: bool
) -> Iterator[str]:
    """Yield a sentence for whatever is counted or saved but cannot be seen."""
    if not is_whole:
        yield (
            f"Only the first {LONGEST_S // 60} minutes can be seen and heard. "
            "The figures, the legend and the saved files are of the whole recording."
        )
        return
    for name, notes in ("notes", result.notes), ("reference's notes", reference and reference.notes):
        if notes and (late := int((notes.onset_s >= shown_s).sum())):
            yield f"The figures and the legend count {late:,} of the {name} past the recording's end."


def _source(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
