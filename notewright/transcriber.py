"""What every model offers, whichever engine runs it. Free of torch, so that ONNX models start quickly."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.types import Activations, Labels, Meter, Transcription


class Transcriber(ABC):
    paper: ClassVar[str]
    sample_rate: int
    decoder: Any
    """The decoder's settings, a frozen dataclass."""

    @abstractmethod
    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """The costly half: run the network over a whole recording."""

    @abstractmethod
    def decode(self, activations: Activations, decoder: Any) -> Transcription:
        """The cheap half, which threshold tuning repeats with other settings."""

    def transcribe(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        activations = self.activations(audio, meter, progress)
        return replace(self.decode(activations, self.decoder), activations=activations)

    def transcribe_leanly(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        """The same result, but a model with large activations may leave them out to save the memory."""
        return self.transcribe(audio, meter, progress)


@dataclass(frozen=True, eq=False)
class Take:
    """A whole recording on its way to be scored."""

    corpus: str
    name: str
    audio: Audio
    labels: Labels
