"""The model `rhythm` on a whole piece, the same for torch and for ONNX Runtime."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from notewright.errors import NotewrightError
from notewright.models.note_reader import NoteReader
from notewright.models.rhythm.decoding import decode_starts
from notewright.models.rhythm.features import Playing, distances
from notewright.models.rhythm.hand_features import chord_order, hand_features
from notewright.models.rhythm.settings import HANDS, RhythmDecoderSettings, WholePiece
from notewright.sheets.grid import TICKS, divisions_of
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Note, Notes, Transcription


class RhythmTranscriber(NoteReader):
    """Finds the written rhythm of players who spread chords and bend the time within a beat.

    The step `logits` takes `features` (batch, notes, FEATURES) and `distances` (batch, notes, PLACES).
    The step `hands` takes `features` (batch, notes, HAND_FEATURES).
    """

    paper = "rhythm"
    capabilities = Capabilities(set(), meter="required")
    steps: ClassVar = {"logits": (1,), "hands": (1,)}
    layout: WholePiece
    decoder: RhythmDecoderSettings

    def read(self, notes: Notes, meter: Meter | None = None) -> Activations:
        if meter is None or not len(notes):
            raise NotewrightError("a model of rhythm needs notes and their bars")
        hands = {"left": self.left_hand(notes)} if self.layout.has_hands else {}
        return self._places(notes, meter) | hands

    def left_hand(self, notes: Notes) -> np.ndarray:
        """Return the log odds that each note is written on the lower of a piano's staves."""
        order = chord_order(notes.onset_s, pitch := np.rint(notes.pitch_midi))
        columns = notes.onset_s, notes.offset_s - notes.onset_s, pitch, notes.velocity
        features = hand_features(*(column[order] for column in columns))
        return self.predict("hands", features=features[None])["left"][0][np.argsort(order)]

    def _places(self, notes: Notes, meter: Meter) -> Activations:
        playing = Playing.of(notes, meter)
        away = distances(playing.start).astype(np.float32)
        places = self.predict("logits", features=playing.features()[None], distances=away[None])["places"][0]
        played = {"start": playing.start, "length": playing.length, "pitch": playing.pitch}
        return {"places": places, "divisions": divisions_of(meter), **played}

    def decode(self, activations: Activations, decoder: RhythmDecoderSettings) -> Transcription:
        """Return the notes at their written starts, in beats from the first downbeat, with hands as parts."""
        start, _ = decode_starts(activations, decoder)
        rows = np.column_stack([start, start + activations["length"], activations["pitch"]])
        hands = [HANDS[int(odds > 0)] for odds in activations.get("left", ())] or [""] * len(rows)
        notes = (replace(Note(*row), part=hand) for row, hand in zip(rows.tolist(), hands, strict=True))
        return Transcription(Notes(notes))

    def place(self, notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
        """Return each note's written start in ticks, and the number of slots in its beat."""
        start, division = decode_starts(self._places(notes, meter), self.decoder)
        return np.rint(start * meter.sixteenths_per_beat * TICKS).astype(np.int64), division


TRANSCRIBER = RhythmTranscriber
