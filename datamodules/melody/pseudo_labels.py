"""Pseudo-labels for the note network: the notes that the bundled `voice` model finds in a vocal stem."""

from functools import cached_property

import numpy as np

from datamodules.cache import CachedRecording
from datamodules.derived import Derived, files_digest
from notewright.audio import Audio
from notewright.engines import loading
from notewright.transcriber import Transcriber
from notewright.types import Note, Notes

_MODEL = "voice"


class NoteLabeller:
    """Gives a recording's notes: its own labels, or pseudo-labels if it has none."""

    def notes(self, cached: CachedRecording) -> Notes:
        if (notes := cached.labels().notes) is not None:
            return notes
        entry = Derived.of("pseudo-labels", [cached], self.made_with(cached))
        return Notes(Note(*row) for row in entry.array(lambda: self._transcribe(cached)).tolist())

    def made_with(self, cached: CachedRecording) -> str | None:
        """Return the digest of the model that labels this recording, or None if it has its own notes."""
        return self._digest if cached.labels().notes is None else None

    @cached_property
    def _digest(self) -> str:
        return files_digest(sorted(loading.WEIGHTS.glob(f"{_MODEL}.*")))

    @cached_property
    def _transcriber(self) -> Transcriber:
        return loading.load_transcriber(_MODEL)

    def _transcribe(self, cached: CachedRecording) -> np.ndarray:
        samples = cached.read(stem="voice" if "voice" in cached.recording.stems else None)
        return note_rows(self._transcriber.transcribe(Audio.from_array(samples, cached.sample_rate)).notes)


def note_rows(notes: Notes) -> np.ndarray:
    """Return a row of onset, offset and MIDI pitch for each note."""
    return np.stack([notes.onset_s, notes.offset_s, notes.pitch_midi], axis=1)
