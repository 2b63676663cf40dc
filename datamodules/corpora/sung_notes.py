"""Singing with note labels, in corpora that mirdata has no loader for."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from datamodules.corpora.base import FileRecording
from datamodules.corpora.layout import (
    EvaluationCorpus,
    StoredCorpus,
    audio_files,
    labelled,
    moved,
    with_labels,
)
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.note_tables import notes_from_rows
from notewright.formats.score_reading import read_score
from notewright.formats.tables import read_number_stream, read_numbers
from notewright.formats.text import read_json
from notewright.types import Labels, Notes

# Semitones by which a take's labels are sharper than those of the median take, against YIN's pitch.
_SSVD_SHARP = {
    "1252": 1.0,
    "4193": 0.35,
    "4380": 0.65,
    "480": 0.35,
    "man1_butterfly": 0.85,
    "man1_schoolbell": 0.9,
    "man1_twinkle": 0.8,
    "man2_schoolbell": 1.0,
}
# Notes above this are dropped from SSVD, where two takes start with a "note" of 8 kHz.
_HIGHEST_SUNG_MIDI = 108
# PJS is sung this much ahead of its scores: the shift at which YIN's pitch agrees best with the scores of the
# training and validation songs.
_PJS_EARLY_S = 0.03


class Ssvd(StoredCorpus):
    source = "https://github.com/xk-wang/SSVD-v2.0"
    test_groups = ("test",)

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        pairs = with_labels(self.folder, ".txt")
        tested = {audio.stem for audio, _ in pairs if self._in_test(audio)}
        for audio, label in pairs:
            name, singer = audio.stem, audio.stem.split("_")[0]
            if self._in_test(audio):
                yield labelled(name, "test", audio, label, _ssvd_labels)
            elif name not in tested:
                sharp = _SSVD_SHARP.get(name, 0.0) if self.corrected else None
                yield labelled(name, singer, audio, label, _ssvd_labels, sharp=sharp)

    def _in_test(self, audio: Path) -> bool:
        return "test" in audio.relative_to(self.folder).parts


def _ssvd_labels(path: Path, sharp: float | None = None) -> Labels:
    notes = notes_from_rows(path, read_numbers(path, 3))
    if sharp is not None:
        notes = moved(
            Notes(note for note in notes if note.pitch_midi <= _HIGHEST_SUNG_MIDI), semitones=-sharp
        )
    return Labels(notes=notes)


class Pjs(StoredCorpus):
    source = "https://sites.google.com/site/shinnosuketakamichi/research-topics/pjs_corpus"
    test_groups = tuple(f"pjs{number:03}" for number in range(10, 101, 10))

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".mid", audio_ending="_song"):
            song = label.stem
            early_s = _PJS_EARLY_S if self.corrected and song not in self.test_groups else 0.0
            yield labelled(song, song, audio, label, _pjs_labels, seconds=-early_s)


def _pjs_labels(path: Path, seconds: float) -> Labels:
    # The score stays on the guide's beat: singing ahead of the beat is what a score model has to cope with.
    return Labels(notes=moved(read_midi_notes(path), seconds), score=read_score(path))


class Molina(EvaluationCorpus):
    source = "the authors of the ISMIR 2014 singing transcription framework (E. Molina et al.)"

    def find(self) -> Iterator[FileRecording]:
        for audio, label in with_labels(self.folder, ".GroundTruth.txt"):
            yield labelled(audio.stem, audio.stem, audio, label, _molina_labels)


def _molina_labels(path: Path) -> Labels:
    numbers = read_number_stream(path)
    if len(numbers) % 3:
        raise NotewrightError(f"{path}: holds {len(numbers)} numbers, but each note needs three")
    return Labels(notes=notes_from_rows(path, numbers.reshape(-1, 3)))


class Cmedia(EvaluationCorpus):
    source = "the MIREX 2020 task Singing Transcription from Polyphonic Music"

    def find(self) -> Iterator[FileRecording]:
        return _numbered_songs(self.folder, "cmedia_train_gt.json")


class MirSt500(StoredCorpus):
    source = "https://github.com/york135/singing_transcription_ICASSP2021"
    test_groups = tuple(str(number) for number in range(401, 501))

    def find(self) -> Iterator[FileRecording]:
        return _numbered_songs(self.folder, "mir-st500_corrected.json")


def _numbered_songs(folder: Path, label_name: str) -> Iterator[FileRecording]:
    """Yield the songs whose notes are in one JSON file. Song 7 is `7.wav`, or the audio in a folder `7`."""
    label = next((path for path in visible_files(folder) if path.name.lower() == label_name), None)
    if label is None:
        return
    # Of several files for one song the last is kept, so mixtures go last.
    files = sorted(audio_files(folder), key=lambda path: "mix" in path.stem.lower())
    by_song = {path.stem if path.stem.isdecimal() else path.parent.name: path for path in files}
    for song in by_song.keys() & _songs(label).keys():
        yield labelled(song, song, by_song[song], label, _song_labels, song=song)


def _songs(path: Path) -> dict:
    songs = read_json(path)
    if not isinstance(songs, dict):
        raise NotewrightError(f"{path}: expected song numbers, each with a list of notes")
    return songs


def _song_labels(path: Path, song: str) -> Labels:
    try:
        notes = _songs(path)[song]
        rows = np.array(notes, float).reshape(len(notes), 3)
    except (TypeError, ValueError):
        raise NotewrightError(f"{path}: song {song} is not a list of [onset, offset, pitch]") from None
    return Labels(notes=notes_from_rows(path, rows))
