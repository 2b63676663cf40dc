"""The model `metre` on a whole piece, the same for torch and for ONNX Runtime."""

from typing import ClassVar

import numpy as np

from notewright.errors import NotewrightError
from notewright.models.bars.decoding.paths import best_states, counting_costs
from notewright.models.bars.features import note_table
from notewright.models.bars.settings import PLACES
from notewright.models.metre.features import FEATURES, beat_features
from notewright.models.metre.settings import BeatWindows, MetreDecoderSettings
from notewright.models.metre.sound import Sound
from notewright.models.note_reader import NoteReader
from notewright.sheets.bars import beats_of
from notewright.transcriber import Capabilities
from notewright.types import Activations, Beats, Meter, Notes, Transcription


class MetreTranscriber(NoteReader):
    """Reads music beat by beat. The step `probabilities` takes `features` (batch, beats, FEATURES)."""

    paper = "metre"
    capabilities = Capabilities({"notes", "beats"})
    """As `--model`, it replaces the bundled one in finding the bars of `nmp`'s notes."""
    steps: ClassVar = {"probabilities": (1,)}
    layout: BeatWindows
    decoder: MetreDecoderSettings

    def read(self, notes: Notes, meter: Meter | None = None) -> Activations:
        if meter is None:
            raise NotewrightError("a model of metre needs beats to read the notes by")
        beat_s = beats_of(meter, notes.offset_s.max(initial=0)).time_s
        return self.read_beats(beat_s, note_table(notes), None)

    def read_beats(self, beat_s: np.ndarray, notes: np.ndarray, sound: Sound | None) -> Activations:
        """Return a row of each output for each beat, averaged over windows that overlap.

        Args:
            beat_s: The beats, which need not be the written ones. Fewer than two give no activations.
            notes: A `note_table`, which may be empty.
            sound: The recording's features, if there is a recording.
        """
        if (count := len(beat_s)) < 2:
            return {}
        edges_s, size = np.append(beat_s, 2 * beat_s[-1] - beat_s[-2]), min(self.layout.beats, count)
        taper = np.hanning(size + 2)[1:-1] + 0.02
        sums: Activations = {}
        weights, features = np.zeros(count), np.zeros((1, self.layout.beats, FEATURES), np.float32)
        for start in [*range(0, count - size, self.layout.hop), count - size]:
            features[0, :size] = beat_features(edges_s[start : start + size + 1], notes, sound)
            weights[start : start + size] += taper
            for name, (values,) in self.predict("probabilities", features=features).items():
                total = sums.setdefault(name, np.zeros((count, *values.shape[1:])))
                total[start : start + size] += (values[:size].T * taper).T
        return {name: (total.T / weights).T for name, total in sums.items()} | {"time_s": beat_s}

    def decode(self, activations: Activations, decoder: MetreDecoderSettings) -> Transcription:
        """Count the beats that were read, without doubting them."""
        if not activations:
            return Transcription(Notes())
        length, place = PLACES.T
        costs = counting_costs(length, place, decoder.odd_bar_cost, decoder.metre_cost)
        states = best_states(np.log(activations["place"] + 0.01), lambda _: costs)
        return Transcription(Notes(), beats=Beats(activations["time_s"], place[states]))


TRANSCRIBER = MetreTranscriber
