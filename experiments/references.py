"""Writes a corpus's labels as files that `notewright evaluate` and other systems can read."""

from pathlib import Path, PurePosixPath

from experiments.folders import write_text
from notewright.formats import data_writing
from notewright.formats.beat_tables import write_beats
from notewright.formats.chord_tables import write_chords
from notewright.formats.musicxml import write_musicxml
from notewright.formats.outputs import ENDINGS, F0_ENDINGS
from notewright.formats.tuning_tables import TUNING_ENDING, tuning_table
from notewright.sheets.counting import known_beats
from notewright.types import Labels, PitchTrack


def relative_stem(corpus: str, recording: str) -> PurePosixPath:
    """Return the path, without an ending, of a recording's files within a folder of several corpora."""
    # A recording's name may hold folders, but never leads out of this one.
    return PurePosixPath(
        *(part for part in f"{corpus}/{recording}".split("/") if part not in ("", ".", ".."))
    )


def write_references(stem: Path, labels: Labels) -> None:
    """Write each kind of label that a recording has to `stem` plus that kind's ending."""

    def path(ending: str) -> Path:
        return stem.with_name(stem.name + ending)

    if labels.notes is not None:
        data_writing.write_notes_csv(path(ENDINGS["csv"]), labels.notes)
        if tuning := tuning_table(labels.notes):
            write_text(path(TUNING_ENDING), tuning)
    if labels.f0 is not None:
        data_writing.write_f0_csv(path(F0_ENDINGS["csv"]), labels.f0)
    if (pitches := labels.multipitch) is not None:
        # The table has the columns of an f0 track, with a row for each pitch of a frame.
        data_writing.write_f0_csv(
            path(ENDINGS["multipitch"]), PitchTrack(pitches.time_s, pitches.frequency_hz)
        )
    if (beats := known_beats(labels)) is not None:
        write_beats(path(ENDINGS["beats"]), beats)
    if labels.chords is not None:
        write_chords(path(ENDINGS["chords"]), labels.chords)
    if labels.score is not None:
        write_musicxml(path(ENDINGS["musicxml"]), labels.score, labels.score.meter, stem.name)
