"""Gives a transcription its bars: from a tempo, from given beats or from those that are found."""

import os
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

import numpy as np

from notewright.audio import Audio
from notewright.beat_finder import BeatFinder
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.formats.outputs import duration_of
from notewright.sheets import bars
from notewright.sheets.bars import COMMON_TIME, NOMINAL_BPM, Signature
from notewright.sheets.divisions import is_line, with_compound_time
from notewright.sheets.quantise import is_on_grid, quantise
from notewright.types import NO_BEATS, Beats, Meter, Transcription

TEMPO_FACTORS = {"auto": 1.0, "half": 0.5, "double": 2.0}
"""The words that `--tempo` takes, and what each multiplies the tempo of the beats by."""
NO_PULSE = "no pulse found, so the bars are unknown; give a tempo or beats if it has one"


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
        return bars.near_the_start(Meter(NOMINAL_BPM, self.signature or COMMON_TIME, self.downbeat_s or 0.0))


@dataclass(frozen=True)
class FoundBars:
    """A recording's beats and the meter that they make. Without a pulse there are no beats and no meter."""

    beats: Beats
    meter: Meter | None


def find_bars(
    barring: Barring, finder: BeatFinder, audio: Audio | None, result: Transcription | None
) -> FoundBars:
    """Return the bars that the user gave, or else those of the found beats, counted as the user says."""
    if barring.meter is not None:
        return FoundBars(bars.beats_of(barring.meter, duration_of(audio, result)), barring.meter)
    if (given := barring.beats) is None:
        given = finder.find(audio, result, barring.signature, barring.factor)
    elif len(given):
        _check_overlap(given, audio, result)
    beats, meter = bars.barred(given, barring.factor, barring.signature, barring.downbeat_s)
    if meter is None:
        return FoundBars(NO_BEATS, None)
    bars.check_meter(meter)
    # A given signature and downbeat settle the bars, however unsure the networks were.
    is_guess = given.is_guess and (barring.signature is None or barring.downbeat_s is None)
    return FoundBars(replace(beats, signature=given.signature, is_guess=is_guess), meter)


def with_bars(result: Transcription, found: FoundBars, barring: Barring) -> Transcription:
    """Add the bars to a result. Where no time signature was stated, its notes may turn 2/4 into 6/8.

    The beats keep the signature if they could not give it back without, so a table of them has the same bars.
    """
    if (meter := found.meter) is None:
        return replace(result, beats=found.beats, meter=None)
    implied = meter.time_signature
    if result.score is None:
        implied = with_compound_time(meter, result.notes).time_signature
    if implied != meter.time_signature and not (barring.meter or barring.signature or found.beats.signature):
        meter = bars.barred(found.beats, signature=implied)[1] or meter
    is_plain = implied == meter.time_signature and bars.beat_quarters(implied) == 1
    beats = replace(found.beats, signature=None if is_plain else meter.time_signature)
    return replace(result, beats=beats, meter=meter)


def takes_stored_beats(tempo: float | str | None, beats: object) -> bool:
    """Tell whether the beats stored with some notes are used. A tempo, `auto` or other beats replace them."""
    return beats is None and tempo in (None, "half", "double")


def with_stored_bars(
    stored: Transcription, barring: Barring | None, finder: BeatFinder, audio: Audio | None = None
) -> Transcription:
    """Give bars to notes from a file, from its own beats if it has any.

    A single line that lies exactly on the sixteenths is a score, and keeps its values.
    """
    if stored.beats is not None:
        barring = replace(barring or Barring(), beats=stored.beats)
    if barring is None:
        return stored
    found = find_bars(barring, finder, audio, stored)
    grid, notes = found.meter or barring.nominal_meter(), stored.notes
    if not any(notes.part) and is_line(notes) and is_on_grid(notes, grid):
        stored = replace(stored, score=quantise(notes, grid))
    return with_bars(stored, found, barring)


def _check_overlap(beats: Beats, audio: Audio | None, result: Transcription | None) -> None:
    """Refuse beats that lie wholly outside the music, as those of another recording or in another unit do."""
    end_s, (first_s, last_s) = duration_of(audio, result), beats.time_s[[0, -1]]
    if last_s < 0 or 0 < end_s < first_s:
        music = "the recording, which ends" if audio is not None else "the notes, which end"
        raise NotewrightError(
            f"the beats, from {first_s:g} to {last_s:g} s, lie wholly outside {music} at {end_s:.1f} s"
        )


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
    return Barring(bars.near_the_start(meter))


def _checked_beats(beats: Beats | str | Path | None) -> Beats | None:
    if beats is None:
        return None
    name = "beats"
    if isinstance(beats, str | os.PathLike):
        name, beats = str(beats), read_beats(Path(beats).expanduser())
    if not isinstance(beats, Beats) or len(beats.place) != len(beats):
        raise NotewrightError("beats must be a file's path, or Beats with a place for each time")
    beats = Beats(np.asarray(beats.time_s, np.float64), np.asarray(beats.place, np.int64), beats.signature)
    bars.check_meter(Meter(NOMINAL_BPM, beats.signature or COMMON_TIME))
    if len(beats):
        bars.check_beat_times(beats.time_s, name)
    return beats
