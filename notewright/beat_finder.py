"""Finds the beats and bars that the user has not given, from a recording and its notes, or from either."""

from functools import cached_property
from typing import Any

from notewright import parts, settings
from notewright.audio import Audio
from notewright.engines.loading import WEIGHTS, load_transcriber
from notewright.models.bars.clicks import with_accents
from notewright.models.note_reader import NoteReader
from notewright.sheets.bars import Signature, beat_quarters, beats_per_bar
from notewright.transcriber import Transcriber
from notewright.types import NO_BEATS, Activations, Beats, Notes, Transcription

# A decoder is told the length of a bar only up to this many beats.
_LONGEST_BAR = 32
# A recording with no more pitches than this, or hardly any notes, may be a metronome.
_MOST_CLICK_PITCHES = 2


class BeatFinder:
    """Joins the bundled beat tracker and the model `bars`, each of which is loaded when first needed.

    Args:
        model: The model that transcribes. If it is a beat tracker, its own beats are taken, which is
            quickest. If it is a model of `bars`, it replaces the bundled one.
        device: Where the tracker runs.
        threads: How many CPU threads it uses.
    """

    def __init__(
        self, model: Transcriber | None = None, device: str = "cpu", threads: int | None = None
    ) -> None:
        self._own = model if model is not None and "beats" in model.capabilities.gives else None
        self._device, self._threads = device, threads

    def source_of_notes(self, model: Transcriber) -> Transcriber:
        """Return the model to run on the audio: `nmp` in place of a model of `bars`, which needs notes."""
        return self._nmp if model is self._own and isinstance(model, NoteReader) else model

    def find(
        self,
        audio: Audio | None,
        result: Transcription | None,
        signature: Signature | None = None,
        factor: float = 1.0,
    ) -> Beats:
        """Return the beats, or none if there is no pulse.

        Args:
            audio: The recording, or None for notes from a file.
            result: Its transcription, or None for a model that needs its bars first.
            signature: The time signature, if the user knows it.
            factor: What the caller will multiply the tempo of the beats by.
        """
        count = beats_per_bar(signature) / factor if signature else 0
        hints: dict[str, Any] = {"beats_per_bar": int(count)} if count in range(1, _LONGEST_BAR + 1) else {}
        counts_eighths = signature and factor == 1 and count > 3 and beat_quarters(signature) <= 0.5
        if self._own is not None and not isinstance(self._own, NoteReader) and result is not None:
            return _decoded(self._own, result.activations, hints)
        if audio is not None and result is not None and result.f0 is not None and not counts_eighths:
            # A sung line alone misleads the model `bars` about the downbeats more often than it helps.
            return _decoded(self._tracker, self._tracker.activations(audio), hints)
        if counts_eighths:
            hints["counts_eighths"] = True
        notes = Notes() if result is None else parts.pitched(result.notes)
        activations = self._reader.read(notes) | ({} if audio is None else self._tracker.activations(audio))
        beats = _decoded(self._reader, activations, hints)
        is_bare = len(set(notes.pitch_midi.round())) <= _MOST_CLICK_PITCHES or len(notes) < len(beats) / 4
        if audio is not None and len(beats) and is_bare:
            return with_accents(beats, audio, hints.get("beats_per_bar"))
        return beats

    @cached_property
    def _reader(self) -> NoteReader:
        reader = self._own if isinstance(self._own, NoteReader) else None
        reader = reader or load_transcriber(WEIGHTS / "parts" / "bars.onnx", threads=1)  # type: ignore[assignment]
        assert isinstance(reader, NoteReader)
        return reader

    @cached_property
    def _tracker(self) -> Transcriber:
        return load_transcriber("beats", self._device, self._threads)

    @cached_property
    def _nmp(self) -> Transcriber:
        return load_transcriber("nmp", self._device, self._threads)


def _decoded(model: Transcriber, activations: Activations, hints: dict[str, Any]) -> Beats:
    return model.decode(activations, settings.updated(model.decoder, hints)).beats or NO_BEATS
