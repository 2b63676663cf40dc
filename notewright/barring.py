"""How a transcription gets its bars: from a tempo, from given beats or from the tracker."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.sheets import bars
from notewright.sheets.bars import COMMON_TIME, NOMINAL_BPM, Signature
from notewright.sheets.divisions import with_compound_time
from notewright.types import NO_BEATS, Beats, Meter, Transcription

TEMPO_FACTORS = {"auto": 1.0, "half": 0.5, "double": 2.0}
TRACKER, WRITES_VALUES = "beats", "attention"
"""The paper that finds beats, and the one that cannot listen without them."""
NO_PULSE = "no pulse found, so the bars are unknown; give a tempo or beats if it has one"
_LONGEST_TRACKED_BAR = 32

Track = Callable[[Audio, Mapping[str, Any]], Transcription]
"""Runs the tracker, with these changes to its decoder."""


@dataclass(frozen=True)
class Barring:
    """What the user knows. With neither a meter nor beats, the beats are tracked."""

    meter: Meter | None = None
    beats: Beats | None = None
    factor: float = 1.0
    signature: Signature | None = None
    downbeat_s: float | None = None

    def transcribe(
        self, audio: Audio, track: Track, listen: Callable[[Meter | None], Transcription], paper: str
    ) -> Transcription:
        """What `listen` hears, with its beats and meter. Without a pulse the beats are empty."""
        if self.meter is not None:
            beats = bars.beats_of(self.meter, audio.measured_duration_s())
            return replace(listen(self.meter), beats=beats, meter=self.meter)
        beats = (track(audio, self._hints()).beats or NO_BEATS) if self.beats is None else self.beats
        beats, meter = bars.barred(beats, self.factor, self.signature, self.downbeat_s)
        if meter is None:
            nominal = Meter(NOMINAL_BPM, self.signature or COMMON_TIME, self.downbeat_s or 0.0)
            return replace(listen(nominal if paper == WRITES_VALUES else None), beats=NO_BEATS)
        bars.check_meter(meter)
        result = listen(meter)
        if self.signature is None and result.score is None:
            meter = with_compound_time(meter, result.notes)
        return replace(result, beats=beats, meter=meter)

    def _hints(self) -> dict[str, int]:
        count = bars.beats_per_bar(self.signature) / self.factor if self.signature else 0
        return {"beats_per_bar": int(count)} if count in range(1, _LONGEST_TRACKED_BAR + 1) else {}


def barring_of(
    tempo: float | str | None,
    beats: Beats | str | Path | None,
    signature: Signature | None,
    downbeat_s: float | None,
) -> Barring | None:
    """None if nothing is said of bars."""
    if all(each is None for each in (tempo, beats, signature, downbeat_s)):
        return None
    if not isinstance(tempo, Real | None) and tempo not in TEMPO_FACTORS:
        raise NotewrightError(f"a tempo is a number, {', '.join(TEMPO_FACTORS)}; not {tempo!r}")
    tempo_bpm = NOMINAL_BPM if tempo is None or isinstance(tempo, str) else float(tempo)
    bars.check_meter(meter := Meter(tempo_bpm, signature or COMMON_TIME, downbeat_s or 0.0))
    if tempo is None or isinstance(tempo, str):
        return Barring(None, _given(beats), TEMPO_FACTORS[tempo or "auto"], signature, downbeat_s)
    if beats is not None:
        raise NotewrightError("beats have their own tempo: give them or a tempo, not both")
    return Barring(meter)


def _given(beats: Beats | str | Path | None) -> Beats | None:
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
