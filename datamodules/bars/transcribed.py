"""What the bundled models make of a training recording, kept in the cache."""

from functools import cache

import numpy as np

from datamodules.beats.pseudo_labels import pseudo_labelled_beats
from datamodules.cache import CachedRecording
from datamodules.derived import Derived, files_digest
from notewright.audio import Audio
from notewright.engines.loading import WEIGHTS, load_transcriber
from notewright.models.bars.features import note_table
from notewright.models.metre.sound import Sound, sound_frames
from notewright.transcriber import Transcriber
from notewright.types import NO_BEATS, Beats


def transcribed_notes(cached: CachedRecording) -> np.ndarray:
    """Return the `note_table` of the bundled `nmp`'s notes."""
    model, digest = _bundled("nmp")
    stored = Derived.of("transcribed", [cached], made_with=digest)
    return stored.array(lambda: note_table(model.transcribe_leanly(_audio(cached)).notes))


def completed_beats(cached: CachedRecording) -> Beats:
    """Return the labelled beats, completed where the bundled tracker is sure, or none if it is not."""
    model, digest = _bundled("beats")

    def arrays() -> list[np.ndarray]:
        beats = pseudo_labelled_beats(model, cached) or NO_BEATS
        return [beats.time_s, beats.place]

    stored = Derived.of("beats", [cached], made_with=digest)
    stored.store(arrays)
    time_s, place = stored.load()
    return Beats(time_s, place)


def sound_of(cached: CachedRecording) -> Sound:
    return Sound.of_frames(Derived.of("sound", [cached], None).array(lambda: sound_frames(_audio(cached))))


def _audio(cached: CachedRecording) -> Audio:
    return Audio.from_array(cached.read(), cached.sample_rate)


@cache
def _bundled(name: str) -> tuple[Transcriber, str]:
    return load_transcriber(name, threads=1), files_digest([WEIGHTS / f"{name}.onnx"])
