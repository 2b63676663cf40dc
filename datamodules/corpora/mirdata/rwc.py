"""RWC's popular songs, as RWC 2.0 or as the first release through mirdata. The melody comes from MIDI."""

import logging
import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from datamodules.corpora.base import FileRecording, Recording, Split, split_by_group
from datamodules.corpora.layout import MultiFileRecording, audio_files, in_any_format, moved
from datamodules.corpora.mirdata.indexed import IndexedCorpus, Track, mirdata_module, track_recording
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.midi_reading import midi_notes, open_midi
from notewright.formats.tables import read_numbers, read_table, to_number
from notewright.sheets.bars import barred
from notewright.sheets.quantise import quantise
from notewright.types import Beats, Labels, Notes

_ANNOTATIONS = "https://github.com/rwc-music/rwc-annotations"
_MELODY_TRACK_NAMES = ("melo", "vocal")
# By the median distance of RWC 2.0's MIDI melody from AIST's f0 labels. The other songs are an octave high.
_AT_SUNG_PITCH = (2, 7, 14, 37, 39, 42, 50, 53, 54, 62, 69, 75, 77, 81, 89)
_TWO_OCTAVES_HIGH = (1, 30)
_log = logging.getLogger(__name__)


class RwcPopular(IndexedCorpus):
    """RWC's popular songs. `voice/RWC_P001.wav` (or `voice/RM-P001.wav`) is a song's singer alone."""

    source = f"https://zenodo.org/records/17177919 (RWC-P) and {_ANNOTATIONS}"
    loader, downloads = "rwc_popular", ("metadata", "annotations_beat")

    def __init__(self, folder: Path, corrected: bool = True) -> None:
        super().__init__(folder)
        self.corrected = corrected

    def find(self) -> Iterator[Recording]:
        mixes = {
            path.stem: path
            for path in audio_files(self.folder)
            if re.fullmatch(r"RWC_P\d{3}", path.stem) and path.parent != self.folder / "voice"
        }
        return map(self._of_rwc_2, mixes.values()) if mixes else super().find()

    def recording(self, track: Track) -> Recording | None:
        song = track.track_id
        name = f"{song}.SMF_SYNC.MID"
        midi = self._file(name) or self.folder / "annotations" / name
        paths, semitones = (midi, track.beats_path), self._correction(song)
        mix = track_recording(
            track, track.artist or song, track.audio_path, _aist_labels, *paths, semitones=semitones
        )
        return mix and self._with_voice(mix)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        return split_by_group(recordings, split, val_share=0.1, test_share=0.1)

    def how_to_get(self) -> str:
        return f"get them from {self.source}; for the first release, run {self._command()}"

    def _of_rwc_2(self, audio: Path) -> Recording:
        song, semitones = audio.stem, self._correction(audio.stem)
        paths = (
            self._annotation(f"MIDI_aligned/RWC-P/{song}.mid"),
            self._annotation(f"beats/RWC-P/{song}.csv"),
        )
        read = partial(_rwc_2_labels, *paths, semitones)
        if not (singer := self._singers.get(_number(song))):
            raise NotewrightError(f"{self._annotation('metadata.csv')}: names no artist for {song}")
        return self._with_voice(FileRecording(song, singer, audio, read, paths, variant=str(semitones)))

    def _with_voice(self, mix: FileRecording) -> Recording:
        mix.variant += "|beats"  # Caches from before scores followed the beats lack some.
        voice = in_any_format(self.folder / "voice" / f"{mix.name}.wav")
        return MultiFileRecording(mix, {"voice": (voice,)}) if voice else mix

    def _correction(self, song: str) -> int:
        return -semitones_above_voice(_number(song)) if self.corrected else 0

    def _annotation(self, ending: str) -> Path:
        if path := self._file(ending):
            return path
        raise NotewrightError(f"{self.folder}: {ending} is missing; put a copy of {_ANNOTATIONS} there")

    def _file(self, ending: str) -> Path | None:
        """Find the file whose path has this ending, at any depth and in any case."""
        return next((path for name, path in self._files if name.endswith(f"/{ending.lower()}")), None)

    @cached_property
    def _files(self) -> list[tuple[str, Path]]:
        return [(path.as_posix().lower(), path) for path in visible_files(self.folder)]

    @cached_property
    def _singers(self) -> dict[float, str]:
        table, names = read_table(self._annotation("metadata.csv")), ("collid", "pieceno", "artist")
        for row, cells in enumerate(table.rows):
            if set(names) <= set(heading := [cell.lower() for cell in cells]):
                columns = (table.from_row(row + 1).cells(heading.index(name)) for name in names)
                pieces = zip(*columns, strict=True)
                return {to_number(number): singer for kind, number, singer in pieces if kind == "P"}
        raise NotewrightError(f"{table.path}: expected RWC 2.0's columns CollID, PieceNo and Artist")


def semitones_above_voice(song: int) -> int:
    return 0 if song in _AT_SUNG_PITCH else 24 if song in _TWO_OCTAVES_HIGH else 12


def _number(song: str) -> int:
    return int(song[-3:])


def _rwc_2_labels(midi_path: Path, beats_path: Path, semitones: int) -> Labels:
    time_s, positions = read_numbers(beats_path, 2).T
    if not len(time_s) or (np.diff(time_s) < 0).any():
        raise NotewrightError(f"{beats_path}: expected rising times, each with the beat's place in its bar")
    return _labels(midi_path, time_s, positions, semitones)


def _aist_labels(midi_path: Path, beats_path: Path, semitones: int) -> Labels:
    beats = mirdata_module("rwc_popular").load_beats(str(beats_path))
    return _labels(midi_path, beats.times, beats.positions, semitones)


def _labels(midi_path: Path, beats_s: np.ndarray, places: np.ndarray, semitones: int) -> Labels:
    if (written := _melody(midi_path)) is None:
        _log.warning("%s: no track is named as the melody, so the song counts as unlabelled", midi_path)
        return Labels()
    notes = moved(written, semitones=semitones)
    beats_s, firsts = np.unique(beats_s, return_index=True)
    beats, meter = barred(Beats(beats_s, np.maximum(places[firsts], 0).astype(np.int64)))
    return Labels(notes, score=quantise(notes, meter) if meter else None, beats=beats)


def _melody(path: Path) -> Notes | None:
    """Read the track that is named most plainly as the melody: `Melo` before `Sub Melo`."""
    midi = open_midi(path)
    names = [track.name.strip().lower() for track in midi.tracks]
    ranked = sorted(
        (rank, name.index(word), len(name), index)
        for rank, word in enumerate(_MELODY_TRACK_NAMES)
        for index, name in enumerate(names)
        if word in name
    )
    return next(filter(len, (midi_notes(midi, sustain_pedal=False, track=each[-1]) for each in ranked)), None)
