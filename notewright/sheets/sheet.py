"""Lays notes out as a sheet: staves of bars, each with its signatures, clef and voices."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, repeat, zip_longest
from typing import NamedTuple

import numpy as np

from notewright.parts import BASS, DRUMS, GUITAR, VOICE, by_part
from notewright.sheets.bars import Signature, signature_of
from notewright.sheets.drums import strokes_of
from notewright.sheets.grid import TICKS
from notewright.sheets.instruments import Instrument
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import given_keys, keys_on_bar_lines
from notewright.sheets.options import AUTOMATIC, SheetOptions
from notewright.sheets.ornaments import PLAIN
from notewright.sheets.players import fingered, fretboards_of, lead_part, players_of
from notewright.sheets.shortest import coarse_ends, coarse_strokes, coarse_tones, step_of
from notewright.sheets.spelling import names_of, spelt_in_key
from notewright.sheets.staves import PERCUSSION, Clef, Family, Staff, clefs_by_bar, staves_of
from notewright.sheets.swing import Swing, find_swing
from notewright.sheets.tones import Tone, WrittenChord, is_one_line, tones_at, tones_of
from notewright.sheets.values import BarGrid, Symbol, symbols_of
from notewright.sheets.voices import texture_of, voices_of
from notewright.types import Chord, Meter, Notes, Score

_FAMILIES: dict[str, Family] = {GUITAR: "guitar", BASS: "bass", VOICE: "voice"}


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
    parts: list[str]
    """The part that each staff belongs to, or "" for notes without parts."""
    options: SheetOptions = AUTOMATIC
    swing: Swing = ()
    players: Mapping[str, Instrument] = field(default_factory=dict)
    """The instrument of each part that has one."""
    strings: Mapping[str, Mapping[tuple[int, int], int]] = field(default_factory=dict)
    """For each part with a tab, the string of each note by its start and pitch, or 0 if it has none."""


class _Part(NamedTuple):
    """One player's notes, with their starts on the grid."""

    name: str
    tones: list[Tone]
    is_line: bool
    instrument: Family | None
    notes: Notes


def sheet_of(
    notes: Notes,
    meter: Meter,
    instrument: Family | None = None,
    options: SheetOptions = AUTOMATIC,
    until_s: float | None = None,
) -> Sheet:
    """Lay out played notes, choosing their written positions and values. Each part has its own staves.

    If `until_s` lies after the last note, bars of rests lead up to it.
    """
    swing = find_swing(notes, meter)

    def part_of(name: str, own: Notes, player: Family | None) -> _Part:
        # A tab shows every note, and a simplified sheet no ornament.
        tones = tones_of(own, meter, swing, signs=not (own.string.any() or options.shortest))
        return _Part(name, tones, is_one_line(tones), player, own)

    if not any(notes.part):
        return replace(_laid_out([part_of("", notes, instrument)], meter, options, until_s), swing=swing)
    played = by_part(notes)
    drums = strokes_of(played.pop(DRUMS, Notes()), meter, swing)
    parts = [part_of(name, own, instrument or _FAMILIES.get(name, "other")) for name, own in played.items()]
    return replace(_laid_out(parts, meter, options, until_s, drums), swing=swing)


def sheet_of_score(
    score: Score,
    instrument: Family | None = None,
    options: SheetOptions = AUTOMATIC,
    until_s: float | None = None,
) -> Sheet:
    """Lay out a score, whose values are written as they are."""
    notes = score.notes()
    if options.tab:
        notes = fingered(notes, fretboards_of(players_of(notes, options)))
    starts, ends = (
        np.rint(score.meter.sixteenths(time_s)).astype(np.int64) * TICKS
        for time_s in (notes.onset_s, notes.offset_s)
    )
    return _laid_out(
        [_Part("", tones_at(notes, starts, ends), True, instrument, notes)],
        score.meter,
        options,
        until_s,
        exact=True,
    )


def _laid_out(
    parts: list[_Part],
    meter: Meter,
    options: SheetOptions,
    until_s: float | None,
    drums: Sequence[WrittenChord] = (),
    exact: bool = False,
) -> Sheet:
    """Write all the parts in the same bars and keys, with the drums last."""
    notes = Notes(note for part in parts for note in part.notes)
    players = players_of(notes, options)
    fretted = [name for name, player in players.items() if options.tab and player.fretboard]
    step = options.shortest and step_of(meter, options.shortest)
    if step:
        parts = [part._replace(tones=coarse_tones(part.tones, meter, step, part.is_line)) for part in parts]
        drums = coarse_strokes(list(drums), meter, step)
    beat, tones = meter.sixteenths_per_beat * TICKS, sorted(tone for part in parts for tone in part.tones)
    start = min([0, *(each[0].start // beat * beat for each in (tones, drums) if each)])
    bars = _bars(meter, start, max((max(tone.start, tone.end) for tone in tones), default=0) + 2 * beat)
    staves, voices, owners = [], [], []
    for part in parts:
        texture = texture_of(part.tones, part.is_line)
        clef = options.clef if part.name == lead_part([each.name for each in parts], options) else None
        for staff in _staves(part, players.get(part.name), clef):
            written = [WrittenChord(tone.start, int(tone.end), (tone.pitch,)) for tone in staff.tones]
            # Strings ring on by themselves, and a tab cannot show a second voice.
            own = [written, []] if exact else voices_of(staff.tones, texture, bars, part.name not in fretted)
            voices.append([coarse_ends(each, step) for each in own] if step else own)
            staves.append(staff)
            owners.append(part.name)
    if drums:
        voices.append([list(drums), []])
        owners.append(DRUMS)
    ends = [each[-1].end for staff in voices for each in staff if each] or [1]
    if until_s is not None:
        ends.append(round(float(meter.sixteenths(until_s)) * TICKS / beat) * beat + 1)
    bars = _bars(meter, start, max(ends))
    lines = np.array(bars.lines)
    signatures = [signature_of(meter, ticks // TICKS) for ticks in np.diff(lines).tolist()]
    by_line = keys_on_bar_lines(
        keys_of_notes(notes) if options.key is None else given_keys(options.key), meter
    )
    sharps = [
        by_line[max(at for at in by_line if at * TICKS <= max(line, 0))].sharps for line in bars.lines[:-1]
    ]
    laid_out = []
    for pitched, chords in zip_longest(staves, voices):
        by_voice = (_ornamented(symbols_of(each, bars, start), pitched) for each in chords)
        symbols = map(list, zip(*by_voice, strict=True))
        keys, clefs = (sharps, clefs_by_bar(pitched, lines)) if pitched else (repeat(0), repeat(PERCUSSION))
        laid_out.append(list(map(Bar, bars.lines, signatures, keys, clefs, symbols)))
    names = names_of([staff.tones for staff in staves], bars, sharps)
    strings = {part.name: _strings(part) for part in parts if part.name in fretted}
    return Sheet(meter, laid_out, names, owners, options, players=players, strings=strings)


def _staves(part: _Part, player: Instrument | None, clef: Clef | None) -> list[Staff]:
    """Return one staff in the user's clef or the instrument's. Without either, the notes decide."""
    if clefs := (clef,) if clef else player.clefs if player else ():
        return [Staff(part.tones, clefs)]
    return staves_of(part.tones, part.is_line, player.family if player else part.instrument)


def _strings(part: _Part) -> dict[tuple[int, int], int]:
    played = {(note.onset_s, round(note.pitch_midi)): note.string or 0 for note in part.notes}
    return {tone[:2]: played.get((tone.onset_s, tone.pitch), 0) for tone in part.tones}


def _ornamented(bars: list[list[Symbol]], staff: Staff | None) -> list[list[Symbol]]:
    """Give a voice's symbols the ornaments of the notes that they strike."""
    ornaments = {tone[:2]: tone.ornament for tone in (staff.tones if staff else ()) if tone.ornament != PLAIN}

    def ornamented(symbol: Symbol) -> Symbol:
        struck = () if symbol.tied_from else ((symbol.start, pitch) for pitch in symbol.pitches)
        own = tuple((head, ornaments[note]) for head, note in enumerate(struck) if note in ornaments)
        return symbol._replace(ornaments=own)

    return [list(map(ornamented, bar)) for bar in bars] if ornaments else bars


def chord_symbols(sheet: Sheet, chords: Iterable[Chord]) -> list[tuple[int, str]]:
    """Return each change of chord at its nearest beat, as a tick and a label that is spelt in the key there.

    `X` is not written.
    """
    beat, last = sheet.meter.sixteenths_per_beat * TICKS, sheet.staves[0][-1].voices[0][-1]
    start = sheet.staves[0][0].voices[0][0].start
    by_tick = {
        max(round(float(sheet.meter.sixteenths(chord.onset_s)) * TICKS / beat) * beat, start): chord.label
        for chord in chords
    }
    pairs = pairwise([(start, "N"), *by_tick.items()])
    changes = (change for (_, before), change in pairs if change[1] not in (before, "X"))
    bars, lines = sheet.staves[0], [bar.line for bar in sheet.staves[0]]
    return [
        (tick, spelt_in_key(label, bars[bisect_right(lines, tick) - 1].sharps))
        for tick, label in changes
        if tick < last.start + last.ticks
    ]


def _bars(meter: Meter, start: int, end: float) -> BarGrid:
    """Return the bars that hold the ticks from `start`, which is 0 or less, to `end`."""
    bar = meter.sixteenths_per_bar * TICKS
    lines = [*range(start // bar * bar, 0, bar), *(meter.bar_lines(int(end) // TICKS) * TICKS).tolist()]
    return BarGrid(lines[: max(2, int(np.searchsorted(lines, end)) + 1)], meter.sixteenths_per_beat * TICKS)
