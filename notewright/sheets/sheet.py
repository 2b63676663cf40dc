"""Lays notes out as a sheet: staves of bars, each with its signatures, clef and voices."""

from dataclasses import dataclass

import numpy as np

from notewright.sheets.bars import Signature, signature_of
from notewright.sheets.divisions import is_line
from notewright.sheets.grid import TICKS
from notewright.sheets.keys import names_of, signatures_by_bar
from notewright.sheets.staves import Clef, Instrument, clefs_by_bar, staves_of
from notewright.sheets.tones import Chord, Tone, tones_at, tones_of
from notewright.sheets.values import BarGrid, Symbol, symbols_of
from notewright.sheets.voices import texture_of, voices_of
from notewright.types import Meter, Notes, Score


@dataclass(frozen=True)
class Bar:
    """One bar of one staff. Its times are ticks from the meter's first downbeat."""

    line: int
    signature: Signature
    sharps: int
    clef: Clef
    voices: list[list[Symbol]]
    """The moving voice and the held voice. Both fill the bar, if only with rests."""


@dataclass(frozen=True)
class Sheet:
    """All that an engraver needs, and nothing of a file format."""

    meter: Meter
    staves: list[list[Bar]]
    names: dict[tuple[int, int], int]
    """Each note's place on the line of fifths, by its start and pitch."""


def sheet_of(notes: Notes, meter: Meter, instrument: Instrument | None = None) -> Sheet:
    """Lay out played notes, choosing their written positions and values."""
    return _laid_out(tones_of(notes, meter), meter, is_line(notes), instrument)


def sheet_of_score(score: Score, instrument: Instrument | None = None) -> Sheet:
    """Lay out a score, whose values are written as they are."""
    notes = score.notes()
    starts, ends = (
        np.rint(score.meter.sixteenths(time_s)).astype(np.int64) * TICKS
        for time_s in (notes.onset_s, notes.offset_s)
    )
    return _laid_out(tones_at(notes, starts, ends), score.meter, True, instrument, exact=True)


def _laid_out(
    tones: list[Tone], meter: Meter, line: bool, instrument: Instrument | None, exact: bool = False
) -> Sheet:
    beat = meter.sixteenths_per_beat * TICKS
    start = min(tones[0].start // beat * beat, 0) if tones else 0
    bars = _bars(meter, start, max((max(tone.start, tone.end) for tone in tones), default=0) + 2 * beat)
    staves, texture = staves_of(tones, line, instrument), texture_of(tones, line)
    voices = [
        [[Chord(tone.start, int(tone.end), (tone.pitch,)) for tone in staff.tones], []]
        if exact
        else voices_of(staff.tones, texture, bars)
        for staff in staves
    ]
    bars = _bars(meter, start, max((each[-1].end for staff in voices for each in staff if each), default=1))
    lines = np.array(bars.lines)
    signatures = [signature_of(meter, ticks // TICKS) for ticks in np.diff(lines).tolist()]
    sharps = signatures_by_bar(tones, lines)
    laid_out = []
    for staff, chords in zip(staves, voices, strict=True):
        symbols = map(list, zip(*(symbols_of(each, bars, start) for each in chords), strict=True))
        laid_out.append(list(map(Bar, bars.lines, signatures, sharps, clefs_by_bar(staff, lines), symbols)))
    return Sheet(meter, laid_out, names_of([staff.tones for staff in staves], lines, sharps))


def _bars(meter: Meter, start: int, end: float) -> BarGrid:
    """Return the bars that hold the ticks from `start`, which is 0 or less, to `end`."""
    bar = meter.sixteenths_per_bar * TICKS
    lines = [*range(start // bar * bar, 0, bar), *(meter.bar_lines(int(end) // TICKS) * TICKS).tolist()]
    return BarGrid(lines[: max(2, int(np.searchsorted(lines, end)) + 1)], meter.sixteenths_per_beat * TICKS)
