"""Reads a piece from MIDI or MusicXML: the notes of all its parts, with its beats and bars."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.midi_reading import (
    DRUM_CHANNEL,
    MIDI_SUFFIXES,
    audio_start_s,
    midi_notes,
    open_midi,
)
from notewright.formats.musicxml_reading import MUSICXML_SUFFIXES, WrittenBar, read_bars
from notewright.formats.note_tables import notes_from_rows
from notewright.parts import DRUMS
from notewright.sheets.bars import COMMON_TIME, NOMINAL_BPM, Signature, beat_quarters
from notewright.sheets.keys import key_named
from notewright.types import NO_BEATS, Beats, Key, Notes, along

# A grace note sounds for this many quarter notes, just before its place.
_GRACE_QUARTERS = 0.125
# Positions, in quarter notes, that are closer than this are the same.
_SAME = 1e-4
# Notes keep to a grid if the mean cosine of their phase on it is above this. Free playing gives about 0.
_ON_GRID = 0.4
_UNPLAYED = {
    "swing": "its swing is read as even eighths",
    "ornaments": "its trills and other signs of ornament are read as plain notes",
}


@dataclass(frozen=True, eq=False)
class Piece:
    """Written music in seconds, at the file's tempi, or at 120 BPM if it has none."""

    notes: Notes
    beats: Beats
    bar_numbers: np.ndarray
    """The written bar of each beat, from 0. A step back is a repeat."""
    signature: Signature = COMMON_TIME
    """The usual time signature. Its beat is the one counted in all bars."""
    has_tempo: bool = True
    """False for a sheet with no tempo mark, and for MIDI that was played without regard to its 120 BPM."""
    left_out: tuple[str, ...] = ()
    """A sentence for each thing in the file that the notes and beats do not hold."""
    keys: tuple[Key, ...] = ()
    """The key signatures that the file states. Their modes are not read, since few files set them."""


class _Span(NamedTuple):
    """A bar as it is played, in quarter notes from the start of the piece."""

    start: float
    end: float
    signature: Signature
    number: int


def read_piece(path: Path, repeats: bool = True) -> Piece:
    """Read every pitched note, with ties joined and without the pedal. `repeats` writes out a sheet's."""
    if path.suffix.lower() in MIDI_SUFFIXES:
        return _midi_piece(path)
    if path.suffix.lower() in MUSICXML_SUFFIXES:
        return _sheet_piece(path, read_bars(path, repeats))
    raise NotewrightError(f"{path}: a score must be a MIDI or MusicXML file")


def _midi_piece(path: Path) -> Piece:
    midi = open_midi(path)
    notes = midi_notes(midi, sustain_pedal=False)
    limits.check_count(path, len(notes), limits.MAX_NOTES, "notes")
    tempi, signatures, drums, bends = {0.0: NOMINAL_BPM}, {0.0: COMMON_TIME}, 0, 0
    sharps: dict[float, int] = {}
    for track in midi.tracks:
        for tick, message in zip(np.cumsum([each.time for each in track]).tolist(), track, strict=True):
            if message.type == "set_tempo" and message.tempo:
                tempi[tick / midi.ticks_per_beat] = 60e6 / message.tempo
            elif message.type == "time_signature" and message.numerator and message.denominator <= 64:
                signatures[tick / midi.ticks_per_beat] = message.numerator, message.denominator
            elif message.type == "key_signature":
                sharps.setdefault(tick / midi.ticks_per_beat, key_named(message.key).sharps)
            drums += message.type == "note_on" and message.velocity > 0 and message.channel == DRUM_CHANNEL
            bends += message.type == "pitchwheel" and message.pitch != 0
    left_out = _drums_left_out(0 if DRUMS in notes.part else drums) + (
        "its pitch bends are left out",
    ) * bool(bends)
    if midi.ticks_per_beat < 0 or not len(notes):  # The former counts frames of film, and has no beats.
        return Piece(notes, NO_BEATS, NO_BEATS.place, has_tempo=False, left_out=left_out)

    quarters, times_s = _tempo_curve(tempi)
    times_s -= audio_start_s(midi)
    end = float(along(notes.offset_s.max(), times_s, quarters))
    spans: list[_Span] = []
    for start, stop in pairwise([*sorted(at for at in signatures if at < end), end]):
        length = 4 * signatures[start][0] / signatures[start][1]
        limits.check_count(path, int(stop / length), limits.MAX_NOTES, "bars")
        for line in np.arange(start, stop - _SAME, length).tolist():
            bar_end = line + length if stop == end else min(line + length, stop)
            spans.append(_Span(line, bar_end, signatures[start], len(spans)))
    is_default = {*tempi.values()} == {NOMINAL_BPM} and {*signatures.values()} == {COMMON_TIME}
    has_tempo = not is_default or _keeps_to_grid(along(notes.onset_s, times_s, quarters))
    piece = _with_beats(notes, spans, quarters, times_s, has_tempo, left_out)
    return replace(piece, keys=_keys(sharps, quarters, times_s))


def _keeps_to_grid(quarters: np.ndarray) -> bool:
    return any(np.cos(2 * np.pi * slots * quarters).mean() > _ON_GRID for slots in (1, 2, 3, 4, 12))


def _sheet_piece(path: Path, bars: list[WrittenBar]) -> Piece:
    lines = np.cumsum([0, *(bar.length for bar in bars)]).tolist()
    spans = [_Span(lines[at], lines[at + 1], bar.signature, bar.number) for at, bar in enumerate(bars)]
    tempi = {line + at: bpm for line, bar in zip(lines, bars, strict=False) for at, bpm in bar.tempi.items()}
    quarters, times_s = _tempo_curve({0.0: tempi[min(tempi)] if tempi else NOMINAL_BPM} | tempi)
    rows = np.array(_joined_ties(bars, lines)).reshape(-1, 3)
    rows[:, :2] = along(rows[:, :2], quarters, times_s)
    left_out = _drums_left_out(sum(bar.unpitched for bar in bars))
    unplayed = {kind for bar in bars for kind in bar.unplayed}
    left_out += tuple(sentence for kind, sentence in _UNPLAYED.items() if kind in unplayed)
    piece = _with_beats(notes_from_rows(path, rows), spans, quarters, times_s, bool(tempi), left_out)
    sharps = {line: bar.sharps for line, bar in zip(lines, bars, strict=False) if bar.sharps in range(-7, 8)}
    return replace(piece, keys=_keys(sharps, quarters, times_s))


def _keys(sharps: Mapping[float, Any], quarters: np.ndarray, times_s: np.ndarray) -> tuple[Key, ...]:
    """Return a key for each change among the signatures, which are given by their positions."""
    changes = (next(run) for _, run in groupby(sorted(sharps), sharps.get))
    return tuple(Key(sharps[at], onset_s=max(float(along(at, quarters, times_s)), 0)) for at in changes)


def _joined_ties(bars: list[WrittenBar], lines: list[float]) -> list[list[float]]:
    """Return the start, end and pitch of each sounding note."""
    rows: list[list[float]] = []
    ending: dict[tuple[int, float, int], list[float]] = {}
    for line, bar in zip(lines, bars, strict=False):
        for head in sorted(bar.heads):
            start, end = line + head.start, line + head.start + head.length
            if not head.length:
                rows.append([early := max(start - _GRACE_QUARTERS, 0), early + _GRACE_QUARTERS, head.pitch])
                continue
            row = ending.pop((head.part, head.pitch, round(start / _SAME)), None) if head.is_tied_to else None
            if row is None:
                rows.append(row := [start, end, head.pitch])
            row[1] = end
            ending[head.part, head.pitch, round(end / _SAME)] = row
    return rows


def _tempo_curve(tempi: dict[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Return positions and their times, between which the tempo is constant. `tempi` starts at 0."""
    starts = sorted(tempi)
    quarters = np.array([*starts, starts[-1] + 1])
    return quarters, np.cumsum([0, *(np.diff(quarters) * [60 / tempi[at] for at in starts])])


def _with_beats(
    notes: Notes,
    spans: list[_Span],
    quarters: np.ndarray,
    times_s: np.ndarray,
    has_tempo: bool,
    left_out: tuple[str, ...],
) -> Piece:
    """Count the beats of the usual time signature through all bars."""
    counts = Counter(span.signature for span in spans[1:] or spans)
    signature = counts.most_common(1)[0][0] if counts else COMMON_TIME
    # Signatures over 32 or 64 are counted in sixteenths.
    signature = signature if signature[1] <= 16 else (max(signature[0] * 16 // signature[1], 1), 16)
    beat, rows, uneven = beat_quarters(signature), [], 0
    for line, span in _with_bar_lines(spans):
        first, last = (int(np.ceil((at - line) / beat - _SAME)) for at in (span.start, span.end))
        rows += [(line + place * beat, place + 1, span.number) for place in range(first, last)]
        uneven += abs(4 * span.signature[0] / span.signature[1] / beat % 1) > _SAME and span is not spans[0]
    positions, place, numbers = np.array(rows).reshape(-1, 3).T
    time_s = along(positions, quarters, times_s)
    kept = time_s > -1e-3
    beats = Beats(np.maximum(time_s[kept], 0), place[kept].astype(np.int64))
    if uneven:
        left_out += (
            "bars that hold no whole number of the beats of {}/{} are rounded up".format(*signature),
        )
    beats = replace(beats, signature=None if beat == 1 else signature)
    return Piece(notes, beats, numbers[kept].astype(np.int64), signature, has_tempo, left_out)


def _with_bar_lines(spans: list[_Span]) -> list[tuple[float, _Span]]:
    """Pair each bar with the line from which its beats count, which for an upbeat lies before its start.

    An upbeat is a short first bar, or the second half of a bar that a repeat sign splits.
    """
    paired: list[tuple[float, _Span]] = []
    for at, span in enumerate(spans):
        # A MIDI file can only state an upbeat as a short time signature, so the next bar's is taken.
        count, unit = span.signature
        if at + 1 < len(spans) and (not at or _is_cut_short(spans, at - 1)):
            count, unit = spans[at + 1].signature
        missing = 4 * count / unit - (span.end - span.start)
        if paired:
            is_upbeat = missing > _SAME and abs(span.start - missing - paired[-1][0]) < _SAME
        else:
            is_upbeat = missing > _SAME and len(spans) > 1
        paired.append((span.start - missing * is_upbeat, span))
    return paired


def _is_cut_short(spans: list[_Span], at: int) -> bool:
    """Tell whether a bar and the next interrupt a run of one time signature, which the first lacks."""
    return at > 0 and spans[at].signature != spans[at - 1].signature == spans[at + 2].signature


def _drums_left_out(count: int) -> tuple[str, ...]:
    return (f"its {count} drum note{'s are' if count > 1 else ' is'} left out",) if count else ()
