"""The Bach Violin Dataset: solo sonatas and partitas, with scores that were aligned automatically."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Recording, Stem, file_fingerprint
from datamodules.corpora.layout import StoredCorpus, audio_files, labelled, read_rows, with_labels
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.labels import read_notes
from notewright.formats.note_tables import notes_from_rows
from notewright.formats.tables import read_numbers, to_number
from notewright.types import Labels

# The rate at which a movement is cut from its work.
_CUTTING_RATE = 44_100
_COLUMNS = "filename", "collection", "source_filename", "start", "end", "baroque_tuning"


class BachViolin(StoredCorpus):
    """Each recording is one movement, and all performances of a movement are one group.

    A movement with a `.notes.csv` beside its audio is read from that instead of the published tables.
    """

    source = "https://zenodo.org/record/6050245 or https://github.com/salu133445/bach-violin-dataset"

    def find(self) -> Iterator[Recording]:
        converted = {audio.stem: (audio, label) for audio, label in with_labels(self.folder, ".notes.csv")}
        for name, (audio, label) in converted.items():
            yield labelled(name, name, audio, label, _converted_labels)
        audio_by_name = {path.stem: path for path in audio_files(self.folder)}
        for table in [path for path in visible_files(self.folder) if path.name == "info.csv"][:1]:
            for row in read_rows(table, _COLUMNS):
                work = audio_by_name.get(Path(row["source_filename"]).stem)
                if work and row["filename"] not in converted:
                    yield _movement(table, row, work)


@dataclass
class Movement(Recording):
    """The part of a whole work's audio from `start_s`, where the alignment's times begin."""

    name: str
    group: str
    path: Path
    start_s: float
    duration_s: float
    notes_path: Path
    alignment_path: Path
    semitones: int
    """From the written pitches to the sounding ones."""

    def audio(self, stem: Stem = "mix") -> Audio:
        first, end = (
            round(time_s * _CUTTING_RATE) for time_s in (self.start_s, self.start_s + self.duration_s)
        )
        kept, done = [], 0
        for block in Audio.from_file(self.path).blocks(_CUTTING_RATE):
            if done + len(block) > first:
                kept.append(block[max(first - done, 0) : end - done])
            if (done := done + len(block)) >= end:
                break
        if not kept:
            raise NotewrightError(f"{self.path}: ends before {self.name} starts, at {self.start_s:g} s")
        return Audio.from_array(np.concatenate(kept), _CUTTING_RATE)

    def labels(self) -> Labels:
        # The two tables have a row for each note, in the same order.
        times_s, written = read_numbers(self.alignment_path, 2), read_numbers(self.notes_path, 3)
        if len(times_s) != len(written):
            counts = f"aligns {len(times_s)} notes, but {self.notes_path} has {len(written)}"
            raise NotewrightError(f"{self.alignment_path}: {counts}")
        rows = np.column_stack([times_s, written[:, 2] + self.semitones])
        return Labels(notes=notes_from_rows(self.alignment_path, rows))

    def fingerprint(self) -> str:
        files = file_fingerprint([self.path, self.notes_path, self.alignment_path])
        return f"{files}|{self.start_s}|{self.duration_s}|{self.semitones}"


def _movement(table: Path, row: dict[str, str], audio: Path) -> Movement:
    name, start_s, end_s = row["filename"], to_number(row["start"]), to_number(row["end"])
    if not 0 <= start_s < end_s:
        raise NotewrightError(f"{table}: {name} cannot last from {row['start']!r} to {row['end']!r}")
    paths = [table.parent / kind / row["collection"] / f"{name}.csv" for kind in ("notes", "alignments")]
    if missing := [path for path in paths if not path.is_file()]:
        raise NotewrightError(f"{missing[0]}: missing, though the audio that it labels is there")
    # A name is the violinist's and then the movement's, where `-2` marks a menuet's return.
    movement = name.partition("_")[2].partition("-")[0] or name
    # Baroque tuning, A = 415 Hz, sounds a semitone below the written notes.
    semitones = -1 if to_number(row["baroque_tuning"]) == 1 else 0
    return Movement(name, movement, audio, start_s, end_s - start_s, paths[0], paths[1], semitones)


def _converted_labels(path: Path) -> Labels:
    return Labels(notes=read_notes(path))
