"""GuitarSet, MAESTRO and Phenicx."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from datamodules.corpora.base import Recording, Split, split_by_group
from datamodules.corpora.layout import EvaluationCorpus, MultiFileRecording, in_any_format
from datamodules.corpora.mirdata.conversion import to_f0, to_notes
from datamodules.corpora.mirdata.indexed import (
    IndexedCorpus,
    PublishedSplits,
    Track,
    mirdata_module,
    track_recording,
)
from notewright.errors import NotewrightError
from notewright.formats.f0_tables import multipitch_of
from notewright.formats.midi_reading import read_midi_notes
from notewright.types import Labels

_GUITAR_STRINGS = range(6)
# Their labels are 0.3 to 0.4 s away from their audio.
GUITARSET_MISALIGNED = ("04_BN3-154-E_comp", "04_Jazz1-200-B_comp")


class GuitarSet(IndexedCorpus):
    """GuitarSet's microphone audio, grouped by lead sheet: six of the thirty give 72 test recordings."""

    source = "https://zenodo.org/record/3371780"
    loader, downloads, is_open = "guitarset", ("annotations", "audio_mic"), True

    def __init__(
        self, folder: Path, corrected: bool = True, mode: Literal["all", "solo", "comp"] = "all"
    ) -> None:
        super().__init__(folder)
        self.corrected, self.mode = corrected, mode

    def recording(self, track: Track) -> Recording | None:
        if self.corrected and track.track_id in GUITARSET_MISALIGNED:
            return None
        lead_sheet = track.track_id.split("_")[1]
        return track_recording(track, lead_sheet, track.audio_mic_path, _guitarset_labels, track.jams_path)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        chosen = split_by_group(recordings, split, val_share=0.05, test_share=0.2)
        return [each for each in chosen if self.mode in ("all", each.name.split("_")[2])]


def _guitarset_labels(path: Path) -> Labels:
    loader = mirdata_module("guitarset")
    notes = to_notes(path, *(loader.load_notes(str(path), string) for string in _GUITAR_STRINGS))
    contours = (loader.load_pitch_contour(str(path), string) for string in _GUITAR_STRINGS)
    tracks = [to_f0(path, contour) for contour in contours if contour is not None]
    points = np.concatenate(
        [np.zeros((2, 0)), *([each.time_s, each.frequency_hz] for each in tracks)], axis=1
    )
    return Labels(notes, multipitch=multipitch_of(*points))


class Maestro(PublishedSplits):
    source = "https://magenta.tensorflow.org/datasets/maestro"
    loader, downloads, is_open = "maestro", ("all",), True

    def __init__(self, folder: Path, sustain_pedal: bool = True, max_duration_s: float | None = None) -> None:
        super().__init__(folder)
        self.sustain_pedal, self.max_duration_s = sustain_pedal, max_duration_s

    def recording(self, track: Track) -> Recording | None:
        if self.max_duration_s is not None and track.duration > self.max_duration_s:
            return None
        self.published_parts[track.track_id] = track.split
        piece = f"{track.canonical_composer}: {track.canonical_title}"
        return track_recording(
            track, piece, track.audio_path, _midi_labels, track.midi_path, sustain_pedal=self.sustain_pedal
        )


def _midi_labels(path: Path, sustain_pedal: bool) -> Labels:
    # mirdata's own loader ignores the pedal.
    return Labels(read_midi_notes(path, sustain_pedal))


class Phenicx(EvaluationCorpus, IndexedCorpus):
    """PHENICX-Anechoic. Each recording is one section of the orchestra, mixed from its players' files."""

    source = "https://zenodo.org/record/840025"
    loader, downloads, is_open = "phenicx_anechoic", ("all",), True

    def recording(self, track: Track) -> Recording | None:
        players = tuple(filter(None, (in_any_format(Path(path)) for path in track.audio_paths)))
        if 0 < len(players) < len(track.audio_paths):
            raise NotewrightError(f"{players[0].parent}: some of the files of {track.track_id} are missing")
        first = track_recording(track, track.piece, track.audio_paths[0], _phenicx_labels, track.notes_path)
        return first and MultiFileRecording(first, {"mix": players})


def _phenicx_labels(path: Path) -> Labels:
    return Labels(to_notes(path, mirdata_module("phenicx_anechoic").load_score(str(path))))
