"""The interface of every model, whichever engine runs it. It imports no torch, for a quick start."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.types import Activations, Labels, Meter, Transcription

Output = Literal["notes", "f0", "multipitch", "score", "beats", "parts", "chords"]


@dataclass(frozen=True)
class Capabilities:
    """What a model needs and gives, so that its callers can plan without knowing its name."""

    gives: Set[Output]
    """The kinds of result that it may return. `multipitch` is the activation map `contour`."""
    meter: Literal["unused", "optional", "required"] = "unused"
    """Whether the network reads the bars, which must then be found before it runs."""
    default_formats: tuple[str, ...] = ("midi",)
    """What the command writes without `--format`."""
    is_for_songs: bool = False
    """Whether it is meant for music with an accompaniment, so that its sheets get chord symbols."""

    @property
    def needs_meter(self) -> bool:
        return self.meter == "required"


class Transcriber(ABC):
    """Turns audio into a transcription in two steps: `activations`, then `decode`."""

    paper: ClassVar[str]
    capabilities: Capabilities = Capabilities({"notes", "f0", "multipitch"}, meter="optional")
    """A model that declares nothing is handed the bars, if any, and all its results are written."""
    sample_rate: int
    decoder: Any
    """The decoder's settings, a frozen dataclass."""
    load_bundled: Callable[[str], "Transcriber"]
    """Opens a bundled model by its name, for a model that builds on others. `load_transcriber` sets it."""

    @abstractmethod
    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """Run the network over a whole recording. This is the costly step."""

    @abstractmethod
    def decode(self, activations: Activations, decoder: Any) -> Transcription:
        """Turn activations into a result. This step is cheap, so threshold tuning can repeat it."""

    def transcribe(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        """Run both steps, and keep the activations in the result."""
        activations = self.activations(audio, meter, progress)
        return replace(self.decode(activations, self.decoder), activations=activations)

    def transcribe_leanly(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Transcription:
        """Transcribe in less memory: a model with large activations may leave them out of the result."""
        return self.transcribe(audio, meter, progress)


@dataclass(frozen=True, eq=False)
class Take:
    """A whole recording with its labels, as validation and testing score it."""

    corpus: str
    name: str
    audio: Audio
    labels: Labels
