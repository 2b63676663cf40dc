"""iKala, vocadito, TONAS and DALI."""

import gzip
import pickle
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from datamodules.corpora.base import Recording, Split, split_by_group
from datamodules.corpora.indexed.base import (
    IndexedCorpus,
    Track,
    if_present,
    mirdata_module,
    to_f0,
    to_notes,
    track_recording,
)
from datamodules.corpora.layout import EvaluationCorpus
from notewright.errors import NotewrightError
from notewright.formats.note_tables import notes_from_rows
from notewright.types import Labels, hz_to_midi


class IKala(IndexedCorpus):
    source = "http://mac.citi.sinica.edu.tw/ikala/ (no longer distributed)"
    loader, downloads = "ikala", ("notes_pyin", "metadata")

    def recording(self, track: Track) -> Recording | None:
        singer, notes_path = track.singer_id or track.song_id, if_present(track.notes_pyin_path)
        recording = track_recording(track, singer, track.audio_path, _ikala_labels, track.f0_path, notes_path)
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
    loader = mirdata_module("tonas")
    notes = to_notes(notes_path, loader.load_notes(str(notes_path)))
    return Labels(notes, to_f0(f0_path, loader.load_f0(str(f0_path), corrected=True)))


class Dali(IndexedCorpus):
    """The songs that DALI marks as ground truth are the test part. Their artists are not trained on."""

    source = "https://zenodo.org/record/2577915 (on request)"
    loader, downloads = "dali", ("metadata",)

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._checked: set[str] = set()

    def recording(self, track: Track) -> Recording | None:
        if track.ground_truth:
            self._checked.add(track.track_id)
        artist = track.artist or track.track_id
        return track_recording(track, artist, track.audio_path, _dali_labels, track.annotation_path)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        test = [each for each in recordings if each.name in self._checked]
        artists = {each.group for each in test}
        others = [each for each in recordings if each.group not in artists]
        return test if split == "test" else split_by_group(others, split)


class _DaliAnnotations:
    annotations: dict[str, Any]


class _DataOnly(pickle.Unpickler):
    """DALI's labels are pickles, which mirdata would load with whatever code they name."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("DALI.Annotations", "Annotations"):
            return _DaliAnnotations
        numpy_value = module.split(".")[0] == "numpy" and name in (
            "dtype",
            "scalar",
            "ndarray",
            "_reconstruct",
        )
        if numpy_value or (module, name) == ("_codecs", "encode"):
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"it refers to {module}.{name}")


def _dali_labels(path: Path) -> Labels:
    try:
        with gzip.open(path) as file:
            notes = _DataOnly(file).load().annotations["annot"]["notes"]
    except (pickle.UnpicklingError, zlib.error) as error:
        raise NotewrightError(f"{path}: not a DALI annotation: {error}") from None
    rows = np.array([(*note["time"], note["freq"][0]) for note in notes], float).reshape(-1, 3)
    # The labels were aligned automatically, and the odd note is impossible.
    rows = rows[(rows[:, 0] >= 0) & (rows[:, 1] > rows[:, 0]) & (rows[:, 2] > 20) & (rows[:, 2] < 12_000)]
    return Labels(notes_from_rows(path, np.column_stack([rows[:, :2], hz_to_midi(rows[:, 2])])))
