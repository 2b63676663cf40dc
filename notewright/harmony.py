"""Gives a transcription its chords and its key, which are found in the whole mix whatever the model."""

from dataclasses import replace
from functools import cached_property

from notewright import settings
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.models.chords.decoding import decode_chords
from notewright.sheets.key_finding import keys_of_mix
from notewright.transcriber import Transcriber
from notewright.types import Transcription


class ChordFinder:
    """Uses `model` if it is a chord model itself, and otherwise loads the bundled one on first use."""

    def __init__(
        self, model: Transcriber | None = None, device: str = "cpu", threads: int | None = None
    ) -> None:
        self._own = model if model is not None and "chords" in model.capabilities.gives else None
        self._device, self._threads = device, threads

    def with_harmony(self, result: Transcription, audio: Audio, chords: bool, keys: bool) -> Transcription:
        """Add the `chords` of `audio`, its `keys` or both, in the result's tuning, from one run of the model.

        If the result has beats, the chords change on those. A recording without harmony gives no keys.
        """
        if not chords and not keys:
            return result
        if self._own is not None:
            model, activations = self._own, result.activations
        else:
            model = self._bundled
            model.decoder = settings.updated(model.decoder, {"tuning_hz": result.tuning_hz})
            activations = model.activations(audio)
        if chords:
            result = replace(result, chords=decode_chords(activations, model.decoder, result.beats))
        # A chord model that an earlier release exported does not give the notes that it hears.
        return replace(result, keys=keys_of_mix(activations)) if keys and "chroma" in activations else result

    @cached_property
    def _bundled(self) -> Transcriber:
        return load_transcriber("chords", self._device, self._threads)
