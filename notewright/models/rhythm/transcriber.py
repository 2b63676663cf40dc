"""The model `rhythm` on a whole piece, the same for torch and for ONNX Runtime."""

from typing import ClassVar

import numpy as np

from notewright.errors import NotewrightError
from notewright.models.note_reader import NoteReader
from notewright.models.rhythm.decoding import decode_starts
from notewright.models.rhythm.features import Playing, distances
from notewright.models.rhythm.settings import RhythmDecoderSettings, WholePiece
from notewright.sheets.grid import TICKS, divisions_of
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Note, Notes, Transcription


class RhythmTranscriber(NoteReader):
    """Finds the written rhythm of players who spread chords and bend the time within a beat.

    The step `logits` takes `features` (batch, notes, FEATURES) and `distances` (batch, notes, PLACES).
    """

    paper = "rhythm"
    capabilities = Capabilities(set(), meter="required")
    steps: ClassVar = {"logits": (1,)}
    layout: WholePiece
    decoder: RhythmDecoderSettings

    def read(self, notes: Notes, meter: Meter | None = None) -> Activations:
        if meter is None or not len(notes):
            raise NotewrightError("a model of rhythm needs notes and their bars")
        playing = Playing.of(notes, meter)
        away = distances(playing.start).astype(np.float32)
        places = self.predict("logits", features=playing.features()[None], distances=away[None])["places"][0]
        played = {"start": playing.start, "length": playing.length, "pitch": playing.pitch}
        return {"places": places, "divisions": divisions_of(meter), **played}

    def decode(self, activations: Activations, decoder: RhythmDecoderSettings) -> Transcription:
        """Return the notes at their written starts. Their times count beats from the first downbeat."""
        start, _ = decode_starts(activations, decoder)
        rows = np.column_stack([start, start + activations["length"], activations["pitch"]])
        return Transcription(Notes(Note(*row) for row in rows.tolist()))

    def place(self, notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
        """Return each note's written start in ticks, and the number of slots in its beat."""
        start, division = decode_starts(self.read(notes, meter), self.decoder)
        return np.rint(start * meter.sixteenths_per_beat * TICKS).astype(np.int64), division


TRANSCRIBER = RhythmTranscriber
