"""The part of a recording between `--start` and `--end`.

A passage is worked on as if it were the whole recording, and its result is then moved back to its own time.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from notewright.audio import Audio
from notewright.barring import Barring
from notewright.errors import NotewrightError
from notewright.sheets.bars import near_the_start
from notewright.sheets.keys import key_index
from notewright.sheets.playable import ended_at
from notewright.types import Beats, Chord, Labels, Meter, Notes, PitchTrack, Transcription

# A note or a beat this little before the start still belongs to the passage.
_EARLY_S = 1e-3


@dataclass(frozen=True)
class Passage:
    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def of(cls, start_s: float | None, end_s: float | None) -> "Passage":
        """Check what the user gave. Without either, the passage is the whole recording."""
        start, end = 0.0 if start_s is None else start_s, math.inf if end_s is None else end_s
        if not (isinstance(start, Real) and isinstance(end, Real) and 0 <= start < end):
            raise NotewrightError(f"the start must be 0 s or later and before the end, not {start} to {end}")
        return cls(float(start), float(end))

    @property
    def is_whole(self) -> bool:
        return self == Passage()

    def of_audio(self, audio: Audio) -> Audio:
        return audio if self.is_whole else audio.between(self.start_s, self.end_s)

    def of_barring(self, barring: Barring | None, has_downbeat: bool) -> Barring | None:
        """Count the user's bars from the start. A tempo with no downbeat begins its first bar there."""
        if barring is None or self.is_whole:
            return barring
        meter, beats, downbeat_s = barring.meter, barring.beats, barring.downbeat_s
        if meter is not None and has_downbeat:
            meter = near_the_start(_moved_meter(meter, -self.start_s))
        if beats is not None and len(beats) and len(beats := self._beats(beats)) < 2:
            raise NotewrightError("fewer than two of the given beats lie between the start and the end")
        moved = _moved(Transcription(Notes(), beats=beats), -self.start_s)
        downbeat_s = None if downbeat_s is None else downbeat_s - self.start_s
        return replace(barring, meter=meter, beats=moved.beats, downbeat_s=downbeat_s)

    def of_stored(self, result: Transcription) -> Transcription:
        """Cut the passage from a result that has no meter yet, and count its times from the start."""
        if self.is_whole:
            return result
        cut = self.of_labels(Labels(result.notes, result.f0, beats=result.beats, chords=result.chords))
        if len(result.notes) and not cut.notes:
            first_s, last_s = result.notes.onset_s[[0, -1]]
            raise NotewrightError(
                f"no note lies between the start and the end; all lie from {first_s:g} to {last_s:g} s"
            )
        kept = replace(result, notes=cut.notes or Notes(), f0=cut.f0, beats=cut.beats, chords=cut.chords)
        if keys := result.keys:
            first, last = key_index(keys, np.array([self.start_s, self.end_s - _EARLY_S]))
            kept = replace(kept, keys=keys[first : last + 1])
        return _moved(kept, -self.start_s)

    def of_labels(self, labels: Labels) -> Labels:
        """Keep the labels that lie in the passage, at their own times."""
        if self.is_whole:
            return labels
        notes, chords = labels.notes, labels.chords
        return replace(
            labels,
            notes=notes and Notes(ended_at(note, self.end_s) for note in notes if self._holds(note.onset_s)),
            f0=labels.f0 and self._f0(labels.f0),
            beats=labels.beats and self._beats(labels.beats),
            chords=chords
            and tuple(
                Chord(max(chord.onset_s, self.start_s), min(chord.offset_s, self.end_s), chord.label)
                for chord in chords
                if chord.offset_s > self.start_s and chord.onset_s < self.end_s
            ),
        )

    def restored(self, result: Transcription) -> Transcription:
        """Move the passage's result to the times that it has in the recording."""
        return _moved(result, self.start_s)

    def _holds(self, time_s: float | np.ndarray) -> np.ndarray:
        return np.logical_and(time_s >= self.start_s - _EARLY_S, time_s < self.end_s)

    def _beats(self, beats: Beats) -> Beats:
        kept = self._holds(beats.time_s)
        return replace(beats, time_s=beats.time_s[kept], place=beats.place[kept])

    def _f0(self, f0: PitchTrack) -> PitchTrack:
        kept = self._holds(f0.time_s)
        confidence = None if f0.confidence is None else f0.confidence[kept]
        return PitchTrack(f0.time_s[kept], f0.frequency_hz[kept], confidence)


def _moved(result: Transcription, by_s: float) -> Transcription:
    if not by_s:
        return result

    def later(span: Any) -> Any:
        return replace(span, onset_s=span.onset_s + by_s, offset_s=span.offset_s + by_s)

    activations = result.activations
    return replace(
        result,
        notes=Notes(map(later, result.notes)),
        f0=result.f0 and replace(result.f0, time_s=result.f0.time_s + by_s),
        score=result.score and replace(result.score, meter=_moved_meter(result.score.meter, by_s)),
        activations=activations
        | {name: activations[name] + by_s for name in activations.keys() & {"time_s"}},
        beats=result.beats and replace(result.beats, time_s=result.beats.time_s + by_s),
        meter=result.meter and _moved_meter(result.meter, by_s),
        chords=result.chords and tuple(map(later, result.chords)),
        keys=result.keys
        and (result.keys[0], *(replace(k, onset_s=k.onset_s + by_s) for k in result.keys[1:])),
    )


def _moved_meter(meter: Meter, by_s: float) -> Meter:
    beats_s = tuple(round(time_s + by_s, 6) for time_s in meter.beats_s)
    return replace(meter, first_downbeat_s=round(meter.first_downbeat_s + by_s, 6), beats_s=beats_s)
