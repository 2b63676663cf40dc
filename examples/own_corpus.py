"""An own corpus: a lab's takes, with all their notes in one table.

takes/notes.csv        take,player,start_ms,length_ms,hz
takes/TAKE.wav
"""

import csv
from collections import defaultdict
from functools import partial
from pathlib import Path

from datamodules.corpora import Corpus, FileRecording, Split, split_by_group
from notewright.types import Labels, Note, Notes, hz_to_midi

Row = dict[str, str]


class LabTakes(Corpus):
    """`held_out` is the share of the players that validate, and again of those that test."""

    def __init__(self, folder: Path, held_out: float = 0.2) -> None:
        super().__init__(folder)
        self.held_out = held_out

    def recordings(self, split: Split) -> list[FileRecording]:
        table = self.folder / "notes.csv"
        rows_of_take: dict[str, list[Row]] = defaultdict(list)
        with table.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                rows_of_take[row["take"]].append(row)
        recordings = [
            FileRecording(
                name=take,
                group=rows[0]["player"],
                path=self.folder / f"{take}.wav",
                read_labels=partial(labels_of, rows),  # Not a lambda: loader workers may need to pickle it.
                label_paths=(table,),  # The cache is renewed when one of these files changes.
            )
            for take, rows in sorted(rows_of_take.items())
        ]
        return split_by_group(recordings, split, val_share=self.held_out, test_share=self.held_out)


def labels_of(rows: list[Row]) -> Labels:
    """Convert a take's rows to notes in seconds and MIDI numbers."""
    notes = []
    for row in rows:
        onset_s, length_s = float(row["start_ms"]) / 1000, float(row["length_ms"]) / 1000
        notes.append(Note(onset_s, onset_s + length_s, float(hz_to_midi(float(row["hz"])))))
    return Labels(notes=Notes(notes))
