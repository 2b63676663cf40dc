"""The base of the models whose input is notes and not audio."""

from abc import abstractmethod
from dataclasses import dataclass

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.errors import NotewrightError
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Take
from notewright.types import Activations, Meter, Note, Notes


class NoteReader(SteppedTranscriber):
    """A model that is run by `read`, on notes that were transcribed or come from a file."""

    sample_rate = 16_000
    """Of the audio from which its training data are transcribed."""

    @abstractmethod
    def read(self, notes: Notes, meter: Meter | None = None) -> Activations:
        """Run the network over all the notes. It takes the place of `activations`."""

    def rehearse(self, audio: Audio, meter: Meter) -> None:
        self.read(Notes(Note(step / 4, step / 4 + 0.5, 60.0 + step % 5) for step in range(16)), meter)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        raise NotewrightError(f"a model of {self.paper} reads notes, and cannot transcribe audio by itself")


@dataclass(frozen=True, eq=False)
class NoteTake(Take):
    """A performance that is given as notes, with its true bars. Its audio is empty."""

    notes: Notes
    meter: Meter
