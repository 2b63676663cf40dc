"""Makes a meter from beats and from what the user says of them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from notewright.errors import NotewrightError
from notewright.types import Beats, Meter, Notes, along

_TEMPO_LIMITS_BPM = (10, 1000)
NOMINAL_BPM, COMMON_TIME = 120.0, (4, 4)
# More beats than this between two downbeats do not count as a bar when the usual length is sought.
_LONGEST_BAR = 16
# A longer gap between two beats is a pause, and is filled with whole bars.
_LONGEST_BEAT_S = 6.0
# Beats that all stay this close to one tempo get that one tempo. It allows for a tracker's frames, and for a
# band that plays to a click.
_STEADY_S = 0.035
# A steady tempo is rounded to a whole BPM if that moves no beat by more than this.
_ROUNDING_S = 0.01
# A given downbeat within this share of a beat names that beat. Further off, it shifts all the beats.
_NEAR_BEATS = 0.25
# Beats that a table stores lie within this of their times, so such beats can give back their exact tempo.
_STORED_S = 1.5e-6

Signature = tuple[int, int]
BEAT_QUARTERS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 12)
"""The lengths that a beat can have, in quarter notes."""


def check_meter(meter: Meter) -> None:
    """Refuse a meter that MIDI or MusicXML cannot hold."""
    slowest, fastest = _TEMPO_LIMITS_BPM
    beats, unit = meter.time_signature
    if not slowest <= meter.tempo_bpm <= fastest:
        raise NotewrightError(f"a tempo must be from {slowest} to {fastest} BPM, not {meter.tempo_bpm:g}")
    if not 1 <= beats <= 64 or unit not in (1, 2, 4, 8, 16):
        raise NotewrightError(f"a time signature is 1 to 64 over 1, 2, 4, 8 or 16, not {beats}/{unit}")
    if not abs(meter.first_downbeat_s) < 86_400:
        raise NotewrightError(f"the first downbeat cannot be at {meter.first_downbeat_s:g} s")
    if meter.beats_s:
        check_beat_times(np.array(meter.beats_s), "beats_s")
    if not all(1 <= count <= 64 for count in meter.bar_beats):
        raise NotewrightError("a bar has from 1 to 64 beats")


def check_beat_times(time_s: np.ndarray, name: str) -> None:
    """Refuse beats that give no tempo. `name` says in the error where they came from."""
    if len(time_s) < 2 or not (np.diff(time_s) > 0).all() or not np.abs(time_s).max() < 86_400:
        raise NotewrightError(f"{name}: a tempo needs at least two beats, at rising times within a day")


def beats_per_bar(signature: Signature) -> int:
    meter = Meter(120, signature)
    return meter.sixteenths_per_bar // meter.sixteenths_per_beat


def beat_quarters(signature: Signature) -> float:
    """Return the length of a beat in quarter notes: 1.5 in 6/8."""
    return Meter(NOMINAL_BPM, signature).sixteenths_per_beat / 4


def signature_from(beats: Beats, quarters: float) -> Signature:
    """Return the time signature of the beats' usual bar, given a beat's length from `BEAT_QUARTERS`."""
    count = _usual_count(beats) or int(beats.place.max(initial=0)) or COMMON_TIME[0]
    sixteenths = round(4 * quarters)
    return (3 * count, 48 // sixteenths) if sixteenths % 3 == 0 else (count, 16 // sixteenths)


def barred(
    beats: Beats, factor: float = 1, signature: Signature | None = None, downbeat_s: float | None = None
) -> tuple[Beats, Meter | None]:
    """Return the beats as the user wants them counted, and their meter (None for fewer than two beats).

    `factor` (0.5, 1 or 2) scales their tempo. `signature` and `downbeat_s` win over the beats' own places.
    """
    usual, is_given = _usual_count(beats), signature is not None
    signature = signature or beats.signature
    if usual and usual > 3 and usual % 3 == 0 and (signature is None or signature[0] == usual):
        # Every eighth of a 6/8 has been marked.
        kept = beats.place % 3 == 1
        signature = signature or (usual, 8)
        beats, usual = Beats(beats.time_s[kept], beats.place[kept] // 3 + 1), usual // 3
    if len(beats) < 2:
        return beats, None
    count = beats_per_bar(signature or (usual or COMMON_TIME[0], 4))
    if factor != 1 or downbeat_s is not None or (is_given and count != usual):
        beats = _recounted(beats, factor, count, downbeat_s)
    return beats, _meter_of(beats, signature or (count, 4))


def _recounted(beats: Beats, factor: float, count: int, downbeat_s: float | None) -> Beats:
    """Halve or double the beats, and count them in bars of `count` from `downbeat_s`."""
    time_s, first = beats.time_s, int(np.argmax(beats.place == 1))
    if downbeat_s is None and factor == 1:
        return _counted(time_s, first, count)
    downbeat_s = float(time_s[first]) if downbeat_s is None else downbeat_s
    counts = np.arange(len(time_s))
    at = float(along(downbeat_s, time_s, counts))
    # A downbeat that lies bars before the audio, or after the last beat, names the same bars from nearer by.
    bar, start = count / factor, min(float(along(0, time_s, counts)), 0)
    if bars_away := max((start - at) // bar, 0) - max((at - counts[-1]) // bar, 0):
        at += bars_away * bar
        downbeat_s = float(along(at, counts, time_s))
    # A downbeat between the beats says that they were found on the off-beats.
    origin = round(at) if abs(at - round(at)) < _NEAR_BEATS / max(factor, 1) else at
    before, after = (max(0, int(span * factor + _NEAR_BEATS)) for span in (origin, counts[-1] - origin))
    time_s = along(origin + np.arange(-before, max(after, 1) + 1) / factor, counts, time_s)
    time_s[before] = downbeat_s
    kept = time_s >= min(downbeat_s, 0)
    return _counted(time_s[kept], before - int(np.argmax(kept)), count)


def _meter_of(beats: Beats, signature: Signature) -> Meter:
    """Return the meter of the beats, with one tempo if they are steady.

    Where no downbeat is marked, the first beat is taken for one.
    """
    count = beats_per_bar(signature)
    time_s, downbeats = _without_gaps(beats, count)
    time_s = time_s.round(6)  # As a table stores them, so that it gives back the same meter.
    bars = [part for length in np.diff(downbeats).tolist() for part in _bars_of(length, count)]
    while bars and bars[-1] == count:
        bars.pop()
    meter = Meter(120, signature, float(time_s[downbeats[0]]), bar_beats=tuple(bars))
    quarters = (np.arange(len(time_s)) - downbeats[0]) * meter.sixteenths_per_beat / 4
    fitted = _steady(quarters, time_s, beat_quarters(signature))
    if fitted is None:
        tempo_bpm = 60 * float(np.median(np.diff(quarters) / np.diff(time_s)))
        return replace(meter, tempo_bpm=tempo_bpm, beats_s=tuple(time_s.tolist()))
    return replace(meter, tempo_bpm=fitted[0], first_downbeat_s=fitted[1])


def nominal_meter(notes: Notes) -> Meter:
    """Return the meter in which music without a pulse is written: 4/4 at 120 from its first note."""
    return Meter(NOMINAL_BPM, COMMON_TIME, float(notes.onset_s[0]) if len(notes) else 0.0)


def near_the_start(meter: Meter) -> Meter:
    """Move a first downbeat that lies whole bars before the audio forward by those bars."""
    lines = meter.bar_lines(int(max(float(meter.sixteenths(0)), 0)))
    if (skipped := len(lines) - 2) == 0:
        return meter
    downbeat_s = round(float(meter.time_s(lines[-2])), 6)
    return replace(meter, first_downbeat_s=downbeat_s, bar_beats=meter.bar_beats[skipped:])


def beats_of(meter: Meter, duration_s: float) -> Beats:
    """Return the meter's beats that lie within a recording."""
    first, last = meter.sixteenths([0, duration_s]) / meter.sixteenths_per_beat
    positions = np.arange(np.ceil(first - 1e-9), last).astype(np.int64) * meter.sixteenths_per_beat
    lines = meter.bar_lines(int(positions.max(initial=0)))
    within = positions - lines[np.searchsorted(lines, positions, "right") - 1]
    within = np.where(positions < 0, positions % meter.sixteenths_per_bar, within)
    return Beats(np.maximum(meter.time_s(positions), 0), within // meter.sixteenths_per_beat + 1)


def signature_of(meter: Meter, sixteenths: int) -> Signature:
    """Return the time signature of a bar of this many sixteenths, in the meter's unit."""
    unit = meter.time_signature[1]
    return sixteenths * unit // 16, unit


def _usual_count(beats: Beats) -> int | None:
    """Return the commonest number of beats in a bar, or None if no bar is marked."""
    lengths = np.diff(np.flatnonzero(beats.place == 1)).tolist()
    counts = Counter(length for length in lengths if length <= _LONGEST_BAR)
    return counts.most_common(1)[0][0] if counts else None


def _counted(time_s: np.ndarray, downbeat: int, count: int) -> Beats:
    return Beats(time_s, (np.arange(len(time_s)) - downbeat) % count + 1)


def _without_gaps(beats: Beats, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Fill each long pause with whole bars of beats. Return all the times, and the downbeats' indices."""
    steps_s = np.diff(beats.time_s)
    bars = np.maximum(np.rint((steps_s / np.median(steps_s) - 1) / count), 1)
    added = np.where(steps_s > max(_LONGEST_BEAT_S, 2 * np.median(steps_s)), bars * count, 0).astype(np.int64)
    indices = np.cumsum([0, *(added + 1)])
    known = np.flatnonzero(beats.place)
    downbeats = indices[beats.place == 1]
    if not len(downbeats):
        downbeats = indices[known[:1]] - beats.place[known[:1]] + 1 if len(known) else indices[:1]
        downbeats = np.minimum(downbeats % count, indices[-1])
    return np.interp(np.arange(indices[-1] + 1), indices, beats.time_s), downbeats


def _bars_of(length: int, count: int) -> list[int]:
    """Split the `length` beats between two downbeats into bars, in case some downbeats were not marked."""
    whole = max(0, length // count - 1)
    return [count] * whole + [length - whole * count]


def _steady(quarters: np.ndarray, time_s: np.ndarray, beat: float) -> tuple[float, float] | None:
    """Fit one tempo to the beats. Return it with the first downbeat's time, or None if they stray from it."""
    quarter_s = float(np.polyfit(quarters, time_s, 1)[0])
    for decimals in range(4):
        tempo_bpm = max(round(60 / quarter_s, decimals), 1)
        if np.ptp(starts_s := time_s - quarters * 60 / tempo_bpm) < _STORED_S and len(time_s) > 2:
            return tempo_bpm, round(float(starts_s[np.argmin(np.abs(quarters))]), 6)
    # The whole number may count quarter notes, or beats of `beat` quarter notes.
    wholes_s = (60 / max(1, round(60 / quarter_s / unit)) / unit for unit in (1, beat))
    whole_s = min(wholes_s, key=lambda each: abs(each - quarter_s))
    if abs(whole_s - quarter_s) * np.ptp(quarters) / 2 < _ROUNDING_S:
        quarter_s = whole_s
    starts_s = time_s - quarters * quarter_s
    if np.abs(starts_s - starts_s.mean()).max() > _STEADY_S:
        return None
    return round(60 / quarter_s, 6), round(float(starts_s.mean()), 6)
