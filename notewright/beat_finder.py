"""Finds the beats and bars that the user has not given, from a recording and its notes, or from either."""

from functools import cached_property
from typing import Any, TypeVar, cast

from notewright import parts, settings
from notewright.audio import Audio
from notewright.engines.loading import WEIGHTS, load_transcriber
from notewright.models.bars.clicks import with_accents
from notewright.models.bars.transcriber import BarTranscriber
from notewright.models.metre.sound import SoundTap
from notewright.models.metre.transcriber import MetreTranscriber
from notewright.models.note_reader import NoteReader
from notewright.sheets.bars import Signature, beat_quarters, beats_per_bar
from notewright.transcriber import Transcriber
from notewright.types import NO_BEATS, Activations, Beats, Notes, Transcription

Reader = TypeVar("Reader", bound=NoteReader)
# A decoder is told the length of a bar only up to this many beats.
_LONGEST_BAR = 32
# A recording with no more pitches than this, or hardly any notes, may be a metronome.
_MOST_CLICK_PITCHES = 2


class BeatFinder:
    """Joins the bundled models `beats`, `bars` and `metre`, each of which is loaded when first needed.

    Args:
        model: The model that transcribes. If it is a beat tracker, its own beats are taken, which is
            quickest. A model of `bars` or of `metre` replaces the bundled one.
        device: Where the tracker runs.
        threads: How many CPU threads it uses.
    """

    def __init__(
        self, model: Transcriber | None = None, device: str = "cpu", threads: int | None = None
    ) -> None:
        self._own = model if model is not None and "beats" in model.capabilities.gives else None
        self._device, self._threads = device, threads

    def source_of_notes(self, model: Transcriber) -> Transcriber:
        """Return the model to run on the audio: `nmp` in place of one that reads notes."""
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
        if counts_eighths:
            hints["counts_eighths"] = True
        notes = Notes() if result is None else parts.pitched(result.notes)
        # Where there is a recording, a sung line misleads the networks more often than it helps.
        is_sung = audio is not None and result is not None and result.f0 is not None
        activations = self._reader.read(Notes() if is_sung else notes)
        if audio is not None:
            tap = SoundTap(audio)
            activations |= self._tracker.activations(cast(Audio, tap))
            activations["sound"] = tap.frames
        decoder = settings.updated(self._reader.decoder, hints)
        beats = self._reader.decode(activations, decoder, self._metre).beats or NO_BEATS
        is_bare = len(set(notes.pitch_midi.round())) <= _MOST_CLICK_PITCHES or len(notes) < len(beats) / 4
        if audio is not None and len(beats) and is_bare:
            return with_accents(beats, audio, hints.get("beats_per_bar"))
        return beats

    @cached_property
    def _reader(self) -> BarTranscriber:
        return self._own_or_bundled(BarTranscriber)

    @cached_property
    def _metre(self) -> MetreTranscriber:
        return self._own_or_bundled(MetreTranscriber)

    def _own_or_bundled(self, kind: type[Reader]) -> Reader:
        if isinstance(self._own, kind):
            return self._own
        bundled = load_transcriber(WEIGHTS / "parts" / f"{kind.paper}.onnx", threads=1)
        assert isinstance(bundled, kind)
        return bundled

    @cached_property
    def _tracker(self) -> Transcriber:
        return load_transcriber("beats", self._device, self._threads)

    @cached_property
    def _nmp(self) -> Transcriber:
        return load_transcriber("nmp", self._device, self._threads)


def _decoded(model: Transcriber, activations: Activations, hints: dict[str, Any]) -> Beats:
    return model.decode(activations, settings.updated(model.decoder, hints)).beats or NO_BEATS
