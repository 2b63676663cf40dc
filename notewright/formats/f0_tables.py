"""Reads tables of f0: ours, and the exports of Sonic Visualiser, Tony, Praat and CREPE."""

import re
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.columns import (
    HIGHEST_HZ,
    Column,
    as_midi,
    is_low_voice,
    pitches,
    seconds,
    split_heading,
)
from notewright.formats.tables import Table, read_table, to_number
from notewright.types import MultiPitch, PitchTrack, midi_to_hz

_HEADING = "time,frequency for Hz, or time,midi for MIDI numbers"
_UNVOICED = {"", "-", "nan", "na", "n/a", "none", "null", "--undefined--"}
# A longer median step is more likely milliseconds or samples.
_LONGEST_STEP_S = 1.0
# Where a tracker gives a pitch in every frame, those with less confidence are unvoiced.
_LEAST_CONFIDENCE = 0.5
_FLAGS = {"true": 1.0, "false": 0.0}
# Time and confidence as `--format csv` writes them. Our decoders have decided the voicing already.
_OWN_ROW = re.compile(r"\d+\.\d{6} [01]\.\d{4}")


def read_f0_table(path: Path, signed: bool = False) -> PitchTrack:
    """Read an f0 track. With `signed`, unvoiced frames keep their pitch as a negative frequency."""
    columns, table = split_heading(read_table(path), _HEADING)
    columns = columns or _infer_columns(table)
    if "onset" not in columns or "pitch" not in columns or "offset" in columns:
        raise NotewrightError(f"{path}: not a table of times and frequencies; name the columns {_HEADING}")
    time_s = seconds(table, columns["onset"], "time")
    if (
        len(time_s) > 2
        and np.median(np.diff(np.sort(time_s))) > _LONGEST_STEP_S
        and not columns["onset"].unit
    ):
        raise NotewrightError(f"{path}: the times are far apart: name the column time_ms or time_s")
    cells = ["0" if cell.lower() in _UNVOICED else cell for cell in table.cells(columns["pitch"].index)]
    values, unit = pitches(table, columns["pitch"], cells)
    if unit is None and not is_low_voice(values, columns["pitch"]):
        raise NotewrightError(f"{path}: the pitches could be Hz or MIDI numbers; name the columns {_HEADING}")
    unit = unit or "hz"
    pitch_midi = as_midi(table, values, unit)
    frequency_hz = values if unit == "hz" else np.where(values > 0, midi_to_hz(pitch_midi), 0.0)
    if "confidence" in columns and _leaves_voicing_open(time_s, frequency_hz):
        frequency_hz = np.where(_unconfident(table, columns), -frequency_hz, frequency_hz)
    return with_gaps_unvoiced(path, pitch_track(path, time_s, frequency_hz, signed))


def pitch_track(path: Path, time_s: np.ndarray, frequency_hz: np.ndarray, signed: bool = False) -> PitchTrack:
    """Make a checked f0 track, sorted by time.

    A negative frequency is a tracker's guess at an unvoiced frame, and becomes 0 unless `signed`.
    """
    check_pitches(path, time_s, frequency_hz)
    order = np.argsort(time_s, kind="stable")
    time_s, frequency_hz = time_s[order], (frequency_hz if signed else np.maximum(frequency_hz, 0.0))[order]
    repeated = np.flatnonzero(np.diff(time_s) == 0)
    for row in repeated[frequency_hz[repeated] != frequency_hz[repeated + 1]][:1]:
        raise NotewrightError(f"{path}: two pitches at {time_s[row]:g} s, but an f0 track is one line")
    return PitchTrack(np.delete(time_s, repeated), np.delete(frequency_hz, repeated))


def multipitch_of(time_s: np.ndarray, frequency_hz: np.ndarray) -> MultiPitch:
    order = np.lexsort((frequency_hz, time_s))
    order = order[frequency_hz[order] > 0]
    return MultiPitch(time_s[order], frequency_hz[order])


def check_pitches(path: Path, time_s: np.ndarray, frequency_hz: np.ndarray) -> None:
    limits.check_count(path, len(time_s), limits.MAX_ROWS, "rows")
    for row in np.flatnonzero(~(np.isfinite(time_s) & (time_s >= 0) & (abs(frequency_hz) <= HIGHEST_HZ)))[:1]:
        raise NotewrightError(f"{path}: {frequency_hz[row]:g} Hz at {time_s[row]:g} s is impossible")


def with_gaps_unvoiced(path: Path, track: PitchTrack) -> PitchTrack:
    """Put back the unvoiced frames that Tony and Sonic Visualiser leave out of an evenly spaced track."""
    time_s, steps = track.time_s, np.diff(track.time_s)
    if len(steps) < 2 or not track.frequency_hz.all():
        return track
    usual = np.quantile(steps, 0.5, method="lower")
    even = abs(steps - usual) < 0.3 * usual
    hop_s = steps[even].mean()
    limits.check_count(path, int(min(time_s[-1] / hop_s, 1e18)), limits.MAX_ROWS, "frames")
    if even.mean() < 0.5:
        return track
    missing = np.round(steps / hop_s).astype(int) - 1
    gaps = [
        np.linspace(time_s[at], time_s[at + 1], missing[at] + 2)[1:-1] for at in np.flatnonzero(missing > 0)
    ]
    # Many trackers centre their first frame a hop or two after the start.
    if (before := int(time_s[0] / hop_s + 1e-6)) > 2:
        gaps.append(np.maximum(time_s[0] - hop_s * np.arange(1, before + 1), 0.0))
    if not gaps:
        return track
    silent = np.concatenate([*gaps, [time_s[-1] + hop_s]])
    frequency_hz = np.append(track.frequency_hz, np.zeros(len(silent)))
    return pitch_track(path, np.append(time_s, silent), frequency_hz, signed=True)


def _leaves_voicing_open(time_s: np.ndarray, frequency_hz: np.ndarray) -> bool:
    """Tell whether every frame has a pitch, as CREPE gives one even in silence."""
    steps = np.diff(np.unique(time_s))
    return bool(len(steps) and (frequency_hz > 0).all() and steps.max() < 1.5 * np.median(steps))


def _unconfident(table: Table, columns: dict[str, Column]) -> np.ndarray:
    """Mark the frames of low confidence. None is marked unless the column is a probability or flag."""
    column = columns["confidence"]
    times, cells = table.cells(columns["onset"].index), table.cells(column.index)
    values = np.array([_FLAGS.get(cell.lower(), to_number(cell)) for cell in cells])
    own = all(_OWN_ROW.fullmatch(f"{time} {cell}") for time, cell in zip(times, cells, strict=True))
    low = values < _LEAST_CONFIDENCE
    # A column with no name more likely means something else if it has holes or would silence everything.
    meant = bool(column.name) or not (low.all() or np.isnan(values).any())
    return low & (meant and not own and not ((values < 0) | (values > 1)).any())


def _infer_columns(table: Table) -> dict[str, Column]:
    """Take a table with no heading for time and pitch. Only words or a confidence may follow them."""
    has_pitches = any(len(row) > 1 for row in table.rows)
    if not has_pitches or any(to_number(cell) > 1 for row in table.rows for cell in row[2:]):
        raise NotewrightError(f"{table.path}: cannot tell what the columns are; add the heading {_HEADING}")
    return {"onset": Column(0), "pitch": Column(1), "confidence": Column(2)}
