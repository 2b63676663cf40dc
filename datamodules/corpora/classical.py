"""MAPS and Bach10, for which mirdata has no loader."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from datamodules.corpora.base import FileRecording
from datamodules.corpora.layout import EvaluationCorpus, StoredCorpus, labelled, moved, with_labels
from notewright.errors import NotewrightError
from notewright.formats.f0_tables import multipitch_of
from notewright.formats.labels import read_notes
from notewright.formats.note_tables import notes_from_rows
from notewright.types import Labels, midi_to_hz

# How long after its label a note sounds on the Disklavier: the median over recordings, by spectral flux.
_MAPS_LAG_S = {"ENSTDkAm": 0.024, "ENSTDkCl": 0.008}
_MAPS_MUSIC = "MAPS_MUS-"


class Maps(StoredCorpus):
    """MAPS's pieces of music, on any of its pianos. Its isolated notes and chords are not used."""

    source = "https://adasp.telecom-paris.fr/resources/2010-07-08-maps-database/"
    # MAPS has no test part of its own. The bundled weights are scored on these pieces.
    test_groups = ("bor_ps6", "chpn-p4", "chpn_op7_1", "liz_et_trans5", "mz_332_2", "schumm-1", "scn16_3")

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".tsv", ".txt", ".mid"):
            if audio.stem.startswith(_MAPS_MUSIC):
                piece, _, piano = audio.stem.removeprefix(_MAPS_MUSIC).rpartition("_")
                lag_s = (
                    _MAPS_LAG_S.get(piano, 0.0) if self.corrected and piece not in self.test_groups else 0.0
                )
                yield labelled(audio.stem, piece, audio, label, _lagging_notes, lag_s=lag_s)


def _lagging_notes(path: Path, lag_s: float) -> Labels:
    return Labels(notes=moved(read_notes(path), lag_s))


class Bach10(EvaluationCorpus):
    """Bach10's quartets, as mixes."""

    source = "https://labsites.rochester.edu/air/resource.html"

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, "-GTNotes.mat"):
            yield labelled(audio.stem, audio.stem, audio, label, _bach10_labels)


def _bach10_labels(path: Path) -> Labels:
    from scipy.io import loadmat  # Slow to import, and MAPS does without it.

    try:
        # For each part and note: a row of frame numbers, counted from 1, and a row of MIDI pitches.
        notes = [note for part in loadmat(path)["GTNotes"].ravel() for note in part.ravel()]
        contours = [(0.013 + 0.01 * frames, pitches) for frames, pitches in notes]
        rows = [(time_s[0], time_s[-1], np.round(np.median(pitches))) for time_s, pitches in contours]
        time_s, pitches = np.concatenate(contours, axis=1)
    except Exception as error:  # SciPy raises whatever its parser happens to run into
        raise NotewrightError(f"{path}: damaged, or not a MATLAB file with Bach10's GTNotes") from error
    return Labels(
        notes_from_rows(path, np.array(rows)), multipitch=multipitch_of(time_s, midi_to_hz(pitches))
    )
