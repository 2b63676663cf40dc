"""Automatic music transcription: `notewright.transcribe("take.wav").notes`."""

from notewright import aliases  # noqa: F401 (it keeps the released import paths)
from notewright.aligning import align
from notewright.api import read_notes, read_transcription, transcribe
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.formats.midi_writing import write_midi
from notewright.formats.musicxml import write_musicxml, write_pdf
from notewright.types import (
    Beats,
    Chord,
    Key,
    Meter,
    Note,
    Notes,
    PitchTrack,
    Score,
    ScoreEvent,
    Transcription,
)

__all__ = [
    "Beats",
    "Chord",
    "Key",
    "Meter",
    "Note",
    "Notes",
    "NotewrightError",
    "PitchTrack",
    "Score",
    "ScoreEvent",
    "Transcription",
    "align",
    "load_transcriber",
    "read_beats",
    "read_notes",
    "read_transcription",
    "transcribe",
    "write_midi",
    "write_musicxml",
    "write_pdf",
]
