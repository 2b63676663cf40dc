"""The model `bars` on a whole piece, the same for torch and for ONNX Runtime."""

from functools import partial
from typing import ClassVar

import numpy as np

from notewright.models.bars.decoding import decode_bars
from notewright.models.bars.decoding.evidence import without_poor_notes
from notewright.models.bars.features import Chords, chord_features, note_table
from notewright.models.bars.settings import BarDecoderSettings, ChordWindows
from notewright.models.metre.sound import Sound
from notewright.models.metre.transcriber import MetreTranscriber
from notewright.models.note_reader import NoteReader
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Notes, Transcription


class BarTranscriber(NoteReader):
    """Finds beats and bars in notes. The step `probabilities` takes `features` (batch, chords, FEATURES).

    Its activations have a row for each chord, and their names start with `chord_`. Where there is a
    recording, `decode` should be given the beat tracker's activations in the same dict, and its
    `sound_frames` as `sound`.
    """

    paper = "bars"
    capabilities = Capabilities({"notes", "beats"})
    """As `--model`, it is given the notes of `nmp`, which are then the result's."""
    steps: ClassVar = {"probabilities": (1,)}
    layout: ChordWindows
    decoder: BarDecoderSettings

    def read(self, notes: Notes, meter: Meter | None = None) -> Activations:
        table = note_table(notes)
        if not len(table):
            return {}
        chords, keep, margin = Chords.of(table[:, 0]), self.layout.keep, self.layout.margin
        firsts, windows = np.append(chords.first, len(table)), []
        for start in range(0, len(chords.first), keep):
            before, end = min(start, margin), min(start + keep + margin, len(chords.first))
            features = chord_features(table[firsts[start - before] : firsts[end]]).features
            outputs = self.predict("probabilities", features=features[None])
            windows.append({name: each[0, before : before + keep] for name, each in outputs.items()})
        joined = {f"chord_{name}": np.concatenate([each[name] for each in windows]) for name in windows[0]}
        return joined | {"chord_time_s": chords.time_s, "notes": table}

    def decode(
        self, activations: Activations, decoder: BarDecoderSettings, metre: MetreTranscriber | None = None
    ) -> Transcription:
        """Find the beats and bars. Without a model of `metre`, the beats are counted as they are found."""
        activations = without_poor_notes(activations, decoder)
        notes = activations.get("notes", np.zeros((0, 4)))
        sound = Sound.of_frames(activations["sound"]) if "sound" in activations else None
        read = partial(metre.read_beats, notes=notes, sound=sound) if metre else None
        return Transcription(Notes(), beats=decode_bars(activations, decoder, read))


TRANSCRIBER = BarTranscriber
