"""One HTML page that shows and plays a transcription, and needs no other file."""

import base64
import html
import json
from pathlib import Path
from string import Template

from notewright.audio import Audio
from notewright.files import atomic_path
from notewright.formats.page import marks, media
from notewright.formats.spectrogram import pitch_range
from notewright.types import Labels, Meter, Transcription

LONGEST_S = 30 * 60
"""A browser holds the decoded sound in memory, at 8 MB a minute."""
_SCRIPTS = ("player.js", "roll.js", "controls.js")


def write_page(
    path: Path,
    result: Transcription,
    audio: Audio,
    title: str,
    midi: bytes,
    meter: Meter | None = None,
    reference: Labels | None = None,
) -> None:
    """`midi` is the file that it offers. `meter` places the bars of a result that has no beats."""
    samples, is_whole = media.opening(audio, LONGEST_S)
    duration_s = len(samples) / media.SAMPLE_RATE
    pitches = pitch_range(result, reference or Labels())
    tiles, column_s = media.spectrogram_tiles(samples, pitches)
    content = {
        "duration": duration_s,
        "pitches": pitches,
        "recording": {"mp3": _base64(media.marked_mp3(samples)), **media.MP3_LAYOUT},
        "spectrogram": {"tiles": list(map(_base64, tiles)), "column": column_s},
        **marks.marks(result, reference or Labels(), meter, duration_s),
    }
    remark = f"Only the first {LONGEST_S // 60} minutes are here. The MIDI and the figures are of the whole."
    page = Template(_source("page.html")).substitute(
        title=html.escape(title),
        figures="".join(
            f"<div><dt>{html.escape(name)}</dt><dd>{html.escape(value)}</dd></div>"
            for name, value in marks.figures(result, reference).items()
        ),
        remark="" if is_whole else remark,
        midi=_base64(midi),
        content=json.dumps(content, separators=(",", ":"), allow_nan=False),
        style=_source("page.css"),
        script="\n".join(map(_source, _SCRIPTS)),
    )
    with atomic_path(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
