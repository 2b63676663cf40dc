"""Gives a transcription its bars: from a tempo, from given beats or from the beat tracker."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np

from notewright import settings
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.sheets import bars
from notewright.sheets.bars import COMMON_TIME, NOMINAL_BPM, Signature
from notewright.sheets.divisions import with_compound_time
from notewright.transcriber import Transcriber
from notewright.types import NO_BEATS, Beats, Meter, Transcription

TEMPO_FACTORS = {"auto": 1.0, "half": 0.5, "double": 2.0}
"""The words that `--tempo` takes, and what each multiplies the tempo of the beats by."""
NO_PULSE = "no pulse found, so the bars are unknown; give a tempo or beats if it has one"
# The tracker is told the length of a bar only up to this many beats.
_LONGEST_TRACKED_BAR = 32


@dataclass(frozen=True)
class Barring:
    """What the user says of the bars. With neither a meter nor beats, the beats are tracked."""

    meter: Meter | None = None
    beats: Beats | None = None
    factor: float = 1.0
    """Multiplies the tempo of the beats: one of `TEMPO_FACTORS`."""
    signature: Signature | None = None
    downbeat_s: float | None = None

    def nominal_meter(self) -> Meter:
        """Return the meter for a model that needs one, when the music has no pulse."""
        return Meter(NOMINAL_BPM, self.signature or COMMON_TIME, self.downbeat_s or 0.0)


@dataclass(frozen=True)
class FoundBars:
    """A recording's beats and the meter that they make. Without a pulse there are no beats and no meter."""

    beats: Beats
    meter: Meter | None


class BeatFinder:
    """Finds the beats that the user has not given.

    If `model` is itself a beat tracker, its activations are used. Otherwise the bundled tracker is loaded
    when it is first needed.
    """

    def __init__(
        self, model: Transcriber | None = None, device: str = "cpu", threads: int | None = None
    ) -> None:
        self._own = model if model is not None and "beats" in model.capabilities.gives else None
        self._device, self._threads = device, threads

    def find(self, audio: Audio | None, result: Transcription | None, barring: Barring) -> Beats:
        """Return the beats of a recording, or none if it has no pulse.

        `audio` is None for notes from a file, and `result` for a model that needs its bars first.
        """
        if audio is None:
            return NO_BEATS
        if self._own is not None and result is not None:
            tracker, activations = self._own, result.activations
        else:
            tracker, activations = self._bundled, self._bundled.activations(audio)
        count = bars.beats_per_bar(barring.signature) / barring.factor if barring.signature else 0
        hint = {"beats_per_bar": int(count)} if count in range(1, _LONGEST_TRACKED_BAR + 1) else {}
        return tracker.decode(activations, settings.updated(tracker.decoder, hint)).beats or NO_BEATS

    @cached_property
    def _bundled(self) -> Transcriber:
        return load_transcriber("beats", self._device, self._threads)


def find_bars(
    barring: Barring, finder: BeatFinder, audio: Audio | None, result: Transcription | None
) -> FoundBars:
    """Return the bars that the user gave, or else those of the found beats, counted as the user says."""
    if barring.meter is not None:
        return FoundBars(bars.beats_of(barring.meter, duration_of(audio, result)), barring.meter)
    beats = finder.find(audio, result, barring) if barring.beats is None else barring.beats
    beats, meter = bars.barred(beats, barring.factor, barring.signature, barring.downbeat_s)
    if meter is None:
        return FoundBars(NO_BEATS, None)
    bars.check_meter(meter)
    return FoundBars(beats, meter)


def with_bars(result: Transcription, found: FoundBars, barring: Barring) -> Transcription:
    """Add the bars to a result. Unless the user gave a time signature, its notes may turn 2/4 into 6/8."""
    meter = found.meter
    if meter is not None and barring.meter is None and barring.signature is None and result.score is None:
        meter = with_compound_time(meter, result.notes)
    return replace(result, beats=found.beats, meter=meter)


def duration_of(audio: Audio | None, result: Transcription | None) -> float:
    """Return the recording's length in seconds, or without one the end of the last note."""
    if audio is not None:
        return audio.measured_duration_s()
    return 0.0 if result is None else float(result.notes.offset_s.max(initial=0))


def lacks_a_pulse(result: Transcription) -> bool:
    """Tell whether beats were looked for and none were found."""
    return result.meter is None and result.beats is not None and not len(result.beats)


def barring_of(
    tempo: float | str | None,
    beats: Beats | str | Path | None,
    signature: Signature | None,
    downbeat_s: float | None,
) -> Barring | None:
    """Check what the user says of the bars. Returns None if that is nothing."""
    if all(each is None for each in (tempo, beats, signature, downbeat_s)):
        return None
    if not isinstance(tempo, Real | None) and tempo not in TEMPO_FACTORS:
        raise NotewrightError(f"a tempo is a number, {', '.join(TEMPO_FACTORS)}; not {tempo!r}")
    tempo_bpm = NOMINAL_BPM if tempo is None or isinstance(tempo, str) else float(tempo)
    bars.check_meter(meter := Meter(tempo_bpm, signature or COMMON_TIME, downbeat_s or 0.0))
    if tempo is None or isinstance(tempo, str):
        return Barring(None, _checked_beats(beats), TEMPO_FACTORS[tempo or "auto"], signature, downbeat_s)
    if beats is not None:
        raise NotewrightError("beats have their own tempo: give them or a tempo, not both")
    return Barring(meter)


def _checked_beats(beats: Beats | str | Path | None) -> Beats | None:
    if beats is None:
        return None
    name = "beats"
    if isinstance(beats, str | os.PathLike):
        name, beats = str(beats), read_beats(Path(beats).expanduser())
    if not isinstance(beats, Beats) or len(beats.place) != len(beats):
        raise NotewrightError("beats must be a file's path, or Beats with a place for each time")
    beats = Beats(np.asarray(beats.time_s, np.float64), np.asarray(beats.place, np.int64))
    if len(beats):
        bars.check_beat_times(beats.time_s, name)
    return beats
