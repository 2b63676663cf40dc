"""Automatic music transcription: `notewright.transcribe("take.wav").notes`."""

from notewright.api import transcribe
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats.midi_writing import write_midi
from notewright.types import Meter, Note, Notes, PitchTrack, Score, ScoreEvent, Transcription

__all__ = [
    "Meter",
    "Note",
    "Notes",
    "NotewrightError",
    "PitchTrack",
    "Score",
    "ScoreEvent",
    "Transcription",
    "load_transcriber",
    "transcribe",
    "write_midi",
]
