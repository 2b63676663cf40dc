"""A user's own corpus: audio files, each with label files of the same stem beside it."""

import logging
import unicodedata
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from datamodules.corpora.base import Corpus, FileRecording, Split
from datamodules.corpora.layout import audio_files, labelled
from datamodules.corpora.ultrastar import find_charts, read_chart
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.labels import SHEET_SUFFIXES, TABLE_SUFFIXES, label_stem, read_labels
from notewright.formats.midi_reading import MIDI_SUFFIXES
from notewright.formats.score_reading import read_score
from notewright.formats.tuning_tables import tuning_beside
from notewright.types import STANDARD_HZ, Labels

_log = logging.getLogger(__name__)


class FolderCorpus(Corpus):
    """A folder of audio, with or without labels. Each subfolder is a group, as is each file outside them.

    Songs with UltraStar charts are grouped by the artist that the chart names.
    """

    source = "your own recordings"

    def __init__(self, folder: Path, sustain_pedal: bool = True) -> None:
        super().__init__(folder)
        self.sustain_pedal = sustain_pedal

    def recordings(self, split: Split) -> list[FileRecording]:
        """Return every recording as `train`, since a folder has no splits of its own."""
        audio = audio_files(self.folder)
        if not audio:
            raise NotewrightError(f"{self.folder}: no audio files found there")
        if split != "train":
            return []
        beside, files = defaultdict(list), visible_files(self.folder)
        for path in files:
            beside[_key(path, label_stem(path) or path.stem)].append(path)
        # A single subfolder, such as `audio`, says nothing about who is playing.
        grouped = len({path.parent for path in audio}) > 1
        charts, chart_folders = find_charts(files, audio)
        recordings = []
        for path in audio:
            own = beside.pop(_key(path, path.stem), [])
            if any(map(label_stem, own)) or path.parent not in chart_folders:
                recordings.append(self._recording(path, own, grouped))
            elif chart := charts.get(path):
                name = path.relative_to(self.folder).with_suffix("").as_posix()
                recordings.append(labelled(name, chart.artist, path, chart.path, read_chart))
        if strays := [path for paths in beside.values() for path in paths if label_stem(path)]:
            _log.warning(
                "%s: label files with no audio beside them are not used (%d)", strays[0], len(strays)
            )
        return recordings

    def _recording(self, audio: Path, beside: list[Path], grouped: bool) -> FileRecording:
        paths = tuple(path for path in beside if label_stem(path))
        if not paths and (tables := [path for path in beside if path.suffix.lower() in TABLE_SUFFIXES]):
            _log.warning(
                "%s: not used; to use it as labels, end its name in .notes.csv, .f0.csv or .beats.csv",
                tables[0],
            )
        relative = audio.relative_to(self.folder).with_suffix("")
        name = relative.as_posix()
        read = partial(_labels, paths, self.sustain_pedal)
        group = relative.parent.as_posix() if grouped and relative.parent.name else name
        tunings = tuple(filter(None, map(tuning_beside, paths)))
        return FileRecording(
            name, group, audio, read, paths + tunings, variant="" if self.sustain_pedal else "no pedal"
        )


def _key(path: Path, stem: str) -> tuple[Path, str]:
    # macOS stores accents apart from their letters, and other systems do not.
    return path.parent, unicodedata.normalize("NFC", stem)


def _labels(paths: tuple[Path, ...], sustain_pedal: bool) -> Labels:
    """Read a recording's label files, and its score from the first MIDI file or sheet that gives one."""
    # A sheet gives a score. Its times are written ones, so it gives no notes to train on.
    labels = read_labels((path for path in paths if path.suffix.lower() not in SHEET_SUFFIXES), sustain_pedal)
    if labels.notes is not None and labels.notes.has_tuning:
        # Training hears the audio as it is, so the targets are the pitches that sound.
        labels = replace(labels, notes=labels.notes.in_tuning(STANDARD_HZ, keep_sound=True))
    # MIDI goes first because it is far quicker to read.
    for suffixes in MIDI_SUFFIXES, SHEET_SUFFIXES:
        for path in (path for path in paths if path.suffix.lower() in suffixes):
            try:
                return replace(labels, score=read_score(path))
            except NotewrightError as error:
                if all(each is None for each in (labels.notes, labels.f0, labels.beats, labels.chords)):
                    raise
                # A MIDI performance may well have notes and no score, but a sheet is there to give one.
                if suffixes == SHEET_SUFFIXES:
                    _log.warning("%s; the recording is used without a score", error)
    return labels
