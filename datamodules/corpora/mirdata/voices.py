"""iKala, vocadito and TONAS."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from datamodules.corpora.base import Recording
from datamodules.corpora.layout import EvaluationCorpus
from datamodules.corpora.mirdata.conversion import to_f0, to_notes
from datamodules.corpora.mirdata.indexed import (
    IndexedCorpus,
    Track,
    if_present,
    mirdata_module,
    track_recording,
)
from notewright.errors import NotewrightError
from notewright.formats.note_tables import notes_from_rows
from notewright.formats.tables import read_table
from notewright.types import Labels, Notes


class IKala(IndexedCorpus):
    """iKala, grouped by singer if `id_mapping.txt` (no longer distributed) is there, and else by song."""

    source = "http://mac.citi.sinica.edu.tw/ikala/ (no longer distributed)"
    loader, downloads = "ikala", ("notes_pyin",)

    def recording(self, track: Track) -> Recording | None:
        singer = track.singer_id if (self.folder / "id_mapping.txt").is_file() else None
        group, notes_path = singer or track.song_id, if_present(track.notes_pyin_path)
        recording = track_recording(track, group, track.audio_path, _ikala_labels, track.f0_path, notes_path)
        return recording and replace(recording, karaoke=True)


def _ikala_labels(f0_path: Path, notes_path: Path | None) -> Labels:
    loader = mirdata_module("ikala")
    notes = to_notes(notes_path, loader.load_notes(str(notes_path))) if notes_path else None
    return Labels(notes, to_f0(f0_path, loader.load_f0(str(f0_path))))


class Vocadito(EvaluationCorpus, IndexedCorpus):
    source = "https://zenodo.org/record/5578807"
    loader, downloads, is_open = "vocadito", ("zenodo",), True

    def __init__(self, folder: Path, annotator: Literal[1, 2] = 1) -> None:
        super().__init__(folder)
        self.annotator = annotator

    def recording(self, track: Track) -> Recording | None:
        notes_path = track.notes_a1_path if self.annotator == 1 else track.notes_a2_path
        return track_recording(
            track, track.singer_id, track.audio_path, _vocadito_labels, notes_path, track.f0_path
        )


def _vocadito_labels(notes_path: Path, f0_path: Path) -> Labels:
    loader = mirdata_module("vocadito")
    notes = to_notes(notes_path, loader.load_notes(str(notes_path)))
    return Labels(notes, to_f0(f0_path, loader.load_f0(str(f0_path))))


class Tonas(IndexedCorpus):
    source = "https://zenodo.org/record/1290722 (on request)"
    loader = "tonas"

    def recording(self, track: Track) -> Recording | None:
        singer = (track.singer or "").strip() or track.track_id
        return track_recording(
            track, singer, track.audio_path, _tonas_labels, track.notes_path, track.f0_path
        )


def _tonas_labels(notes_path: Path, f0_path: Path) -> Labels:
    f0 = to_f0(f0_path, mirdata_module("tonas").load_f0(str(f0_path), corrected=True))
    return Labels(read_tonas_notes(notes_path), f0)


def read_tonas_notes(notes_path: Path) -> Notes:
    """Read the notes as written. mirdata adds the tuning, the first number, to pitches that hold it."""
    table = read_table(notes_path)
    table = table.from_row(table.first_row_of_values())
    if not table.rows or any(table.rows[0][1:]):
        raise NotewrightError(f"{notes_path}: expected the tuning alone on a line, and then the notes")
    columns = enumerate(("onset", "duration", "pitch"))
    onset_s, duration_s, pitch_midi = (table.from_row(1).numbers(*column) for column in columns)
    return notes_from_rows(notes_path, np.column_stack([onset_s, onset_s + duration_s, pitch_midi]))
