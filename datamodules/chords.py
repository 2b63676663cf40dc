"""Random excerpts with the chord model's targets."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from mir_eval import chord as harte

from datamodules.band.remix import RemixData
from datamodules.band.targets import piano_roll
from datamodules.base import Example
from datamodules.mixture import Mixture
from notewright.models.chords.settings import CLOCK, NO_CHORD, PITCHES, SEVENTHS, TRIADS
from notewright.parts import DRUMS, VOICE
from notewright.types import Chord

# The class of a frame that the loss passes over.
UNKNOWN = -1


class ChordData(RemixData):
    """A recording that has notes and no chords teaches only the network's side task."""

    label_kinds = ("chords", "notes")

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        frames = self.length // CLOCK.hop
        time_s, roll = CLOCK.time_s(np.arange(frames)), None
        if augment and rng.random() < self.noise_only:
            audio, classes = self.noise(rng), frame_classes([Chord(0, np.inf, "N")], time_s, 0)
        else:
            excerpt = self.draw(mixture, rng, augment)
            (audio, heard), labels = self.read(excerpt, rng, augment), excerpt.cached.labels()
            duration_s = excerpt.cached.length() / self.sample_rate
            chords = Chord(-np.inf, 0, "N"), *(labels.chords or ()), Chord(duration_s, np.inf, "N")
            classes = frame_classes(chords, excerpt.recording_time_s(time_s), round(excerpt.semitones))
            if labels.notes is not None:
                roll = piano_roll(heard.rows[(heard.parts != DRUMS) & (heard.parts != VOICE)], CLOCK, frames)
            if augment:
                audio = self.augmentation.apply(
                    self.with_voice(audio, excerpt, rng)[0], self.sample_rate, rng
                )
        return {
            "audio": audio,
            **dict(zip(("triad", "seventh", "bass"), classes.T, strict=True)),
            "note": np.zeros((frames, PITCHES), np.float32) if roll is None else roll,
            "note_weight": np.full((1, 1), roll is not None, np.float32),
        }


def frame_classes(chords: Sequence[Chord], time_s: np.ndarray, semitones: int) -> np.ndarray:
    """Return the triad, the seventh and the bass at each time, for chords that are transposed."""
    classes = np.full((len(time_s), 3), UNKNOWN)
    for chord in chords:
        if chord.offset_s > time_s[0] and chord.onset_s <= time_s[-1]:
            classes[slice(*np.searchsorted(time_s, [chord.onset_s, chord.offset_s]))] = _classes(
                chord.label, semitones
            )
    return classes


@cache
def _classes(label: str, semitones: int) -> tuple[int, int, int]:
    if label in ("N", "X"):
        return NO_CHORD if label == "N" else UNKNOWN, UNKNOWN, UNKNOWN
    # mir_eval counts the bass among the chord's tones, where `C:maj/b7` has no seventh above it.
    root, tones, _ = harte.encode(label.partition("/")[0])
    root += semitones
    bass = (root + harte.encode(label)[2]) % 12
    kinds = [kind for kind, steps in enumerate(TRIADS.values()) if tones[list(steps)].all()]
    if not kinds:  # A power chord, or a single note.
        return UNKNOWN, UNKNOWN, bass
    seventh = next((index for index, step in enumerate(SEVENTHS) if step and tones[step]), 0)
    return root % 12 * len(TRIADS) + kinds[0], seventh, bass
