"""The corpus `guitar-takes`: the notes of GuitarSet's takes, played on SoundFonts to the players' click."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Split
from datamodules.corpora.layout import read_rows
from datamodules.generated.composition import pick
from datamodules.generated.metrical.arranging import passage_of
from datamodules.generated.metrical.beat_corpora import PlayedCorpus, PlayedRecording
from datamodules.generated.metrical.mixdown import ArrangedPiece, MidiPart
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.tables import to_number
from notewright.formats.text import read_text
from notewright.types import Beats, Note, Notes

# GuitarSet names a take by its player, its lead sheet with the tempo, and whether it is comping or a solo.
_NAME = re.compile(r"(\d\d_([A-Za-z]+\d-([1-9]\d+)-[A-G][b#]?)_(comp|solo))\.(jams|strings\.csv)")
# General MIDI's nylon, steel, jazz and clean guitars.
_PROGRAMS = 24, 25, 25, 26, 27
# A note rings for at most this long, and notes within the shorter time are one stroke.
_RING_S, _STROKE_S = 1.5, 0.06
# In comping, a note is damped once this many notes have followed its stroke.
_RINGING_NOTES = 6


class GuitarTakes(PlayedCorpus):
    """GuitarSet's `.jams` files, or tables `NAME.strings.csv` of `onset,pitch,string` under the same names.

    Every take starts on a downbeat, and is in 4/4 at the tempo in its name. Splits go by lead sheet.
    """

    source = "GuitarSet's annotation.zip (https://zenodo.org/records/3371780)"

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        for path in visible_files(self.folder):
            if named := _NAME.fullmatch(path.name):
                arrange = partial(_take, path, 60 / int(named[3]), named[4] == "solo")
                yield PlayedRecording(named[1], named[2], arrange, (path,))


def _take(
    path: Path, beat_s: float, is_solo: bool, duration_s: float | None, rng: np.random.Generator
) -> ArrangedPiece:
    rows = np.array(sorted(_read_jams(path) if path.suffix == ".jams" else _read_table(path)))
    if not len(rows) or not np.isfinite(rows).all() or rows.min() < 0:
        raise NotewrightError(f"{path}: needs notes, each with a number for its onset, pitch and string")
    onset_s, _, string = rows.T
    damped = np.searchsorted(onset_s, onset_s + _STROKE_S) + (0 if is_solo else _RINGING_NOTES - 1)
    end_s = np.minimum(np.append(onset_s, np.inf)[np.minimum(damped, len(rows))], onset_s + _RING_S)
    for same in (np.flatnonzero(string == each) for each in np.unique(string)):
        end_s[same[:-1]] = np.minimum(end_s[same[:-1]], onset_s[same[1:]])
    notes = Notes(
        Note(start_s, max(stop_s - 0.02, start_s + _STROKE_S), float(round(pitch)), int(rng.normal(85, 8)))
        for (start_s, pitch, _), stop_s in zip(rows.tolist(), end_s.tolist(), strict=True)
    )
    counts = np.arange(int((onset_s[-1] + 0.3) / beat_s) + 1)
    beats, part = Beats(beat_s * counts, counts % 4 + 1), MidiPart(pick(rng, _PROGRAMS), notes)
    return passage_of(ArrangedPiece(onset_s[-1] + _RING_S, beats, [part]), duration_s, rng)


def _read_table(path: Path) -> list[tuple[float, ...]]:
    columns = "onset", "pitch", "string"
    return [tuple(to_number(row[name]) for name in columns) for row in read_rows(path, columns)]


def _read_jams(path: Path) -> list[tuple[float, ...]]:
    try:
        strings = [
            each for each in json.loads(read_text(path))["annotations"] if each["namespace"] == "note_midi"
        ]
        return [
            (float(note["time"]), float(note["value"]), number)
            for number, string in enumerate(strings)
            for note in string["data"]
        ]
    except (KeyError, TypeError, ValueError):
        raise NotewrightError(f"{path}: not one of GuitarSet's JAMS files") from None
