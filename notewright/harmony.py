"""Gives a transcription its chords, which are found in the whole mix whatever the model."""

from dataclasses import replace
from functools import cached_property

from notewright import settings
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.models.chords.decoding import decode_chords
from notewright.transcriber import Transcriber
from notewright.types import Transcription


class ChordFinder:
    """Uses `model` if it is a chord model itself, and otherwise loads the bundled one on first use."""

    def __init__(
        self, model: Transcriber | None = None, device: str = "cpu", threads: int | None = None
    ) -> None:
        self._own = model if model is not None and "chords" in model.capabilities.gives else None
        self._device, self._threads = device, threads

    def with_chords(self, result: Transcription, audio: Audio) -> Transcription:
        """Add the chords of `audio`, in the result's tuning. If it has beats, they change on those."""
        if self._own is not None:
            model, activations = self._own, result.activations
        else:
            model = self._bundled
            model.decoder = settings.updated(model.decoder, {"tuning_hz": result.tuning_hz})
            activations = model.activations(audio)
        beats_s = None if result.beats is None else result.beats.time_s
        return replace(result, chords=decode_chords(activations, model.decoder, beats_s))

    @cached_property
    def _bundled(self) -> Transcriber:
        return load_transcriber("chords", self._device, self._threads)
