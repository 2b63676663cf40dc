"""Turns a laid-out sheet into MusicXML, through music21."""

import gc
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from itertools import groupby
from statistics import fmean
from typing import Any

from music21 import (
    chord,
    clef,
    duration,
    expressions,
    instrument,
    key,
    layout,
    metadata,
    note,
    pitch,
    stream,
    tempo,
    tie,
)
from music21.meter.base import TimeSignature
from music21.musicxml.m21ToXml import ScoreExporter

from notewright.files import printable
from notewright.formats.band_engraving import with_drums_and_chords
from notewright.formats.finishing import finish_for_player, hide_exact_tempo, join_rests
from notewright.formats.ornament_engraving import Signs, grace_notes, signs_above
from notewright.formats.programs import program_of_part
from notewright.parts import DRUMS, PARTS
from notewright.sheets.grid import TICKS
from notewright.sheets.sheet import Bar, Sheet
from notewright.sheets.tempo_marks import lasting_tempi
from notewright.sheets.transposing import as_written, written_chords
from notewright.sheets.values import Symbol
from notewright.types import Meter

_QUARTER = 4 * TICKS
_LETTERS = "FCGDAEB"
_LINKS = {(False, True): "start", (True, True): "continue", (True, False): "stop"}
_TRIPLET_ENDS = {(True, False): "start", (False, True): "stop"}
_BEAMS = "eighth", "16th", "32nd", "64th"
# Notation programs keep this many voice numbers for each staff of a part.
_VOICES_PER_STAFF = 4

_Pitches = dict[tuple[int, int], pitch.Pitch]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, whose passes over a growing score free little and cost more than linear time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def musicxml_of(
    sheet: Sheet, title: str, program: int | None, chords: Sequence[tuple[int, str]] = ()
) -> bytes:
    """Engrave a sheet. `program` replaces the parts' own, and `chords` are from `chord_symbols`."""
    score = stream.Score()
    score.metadata = metadata.Metadata(title=title, composer="")
    parts = [_part(sheet, staff, program) for staff in range(len(sheet.staves))]
    _mark_tempi(parts[0], sheet.staves[0], sheet.meter)
    _mark_swing(parts[0], sheet)
    for part in parts:
        score.insert(0, part)
    for name in dict.fromkeys(sheet.parts):
        if len(own := [part for part, its in zip(parts, sheet.parts, strict=True) if its == name]) > 1:
            score.insert(0, layout.StaffGroup(own, symbol="brace", barTogether=True))
    exporter = ScoreExporter(score, makeNotation=False)
    root = exporter.parse()
    if len(sheet.staves) == 1 and DRUMS not in sheet.parts:
        join_rests(root.findall("part")[0], sheet.staves[0])
    hide_exact_tempo(root.findall("part/measure")[0])
    for name, written in zip(dict.fromkeys(sheet.parts), root.findall("part"), strict=True):
        finish_for_player(written, sheet, name)
    return with_drums_and_chords(exporter.asBytes(), sheet, written_chords(sheet, chords))


def _mark_tempi(part: stream.Part, bars: list[Bar], meter: Meter) -> None:
    """Mark each lasting tempo in whole beats a minute. A constant one is played back exactly."""
    measures, quarters = part.getElementsByClass(stream.Measure), meter.sixteenths_per_beat / 4
    first = [bar.line for bar in bars].index(0) if bars[-1].line >= 0 else 0
    for bar, tempo_bpm in lasting_tempi(meter):
        if first + bar < len(bars):
            measure, exact = measures[first + bar if bar else 0], round(tempo_bpm / quarters, 3)
            mark = tempo.MetronomeMark(number=round(exact), referent=quarters)
            if not meter.beats_s and exact != mark.number:
                # music21 reads the tempo of playback only from a direction that shows no mark.
                mark.numberSounding = exact
                measure.insert(0, tempo.MetronomeMark(numberSounding=exact, referent=quarters))
            mark.placement = "above"  # type: ignore[assignment]
            measure.insert(0, mark)


def _mark_swing(part: stream.Part, sheet: Sheet) -> None:
    """Write "Swing" where the eighths start to be swung, and "Straight" where that ends."""
    measures, lines = part.getElementsByClass(stream.Measure), [bar.line for bar in sheet.staves[0]]
    for index, quarter in enumerate(edge for passage in sheet.swing for edge in passage):
        if (bar := max(bisect_right(lines, quarter * _QUARTER) - 1, 0)) < len(lines) - index % 2:
            words = expressions.TextExpression(("Swing", "Straight")[index % 2])
            words.placement = "above"
            words.style.fontWeight = "bold"  # type: ignore[attr-defined]
            measures[bar].insert(0, words)


def _part(sheet: Sheet, staff: int, program: int | None) -> stream.Part:
    written, name = as_written(sheet, staff), sheet.parts[staff]
    bars = written.staves[0]
    first_voice = 1 + _VOICES_PER_STAFF * sheet.parts[:staff].count(name)
    part = stream.PartStaff() if sheet.parts.count(name) > 1 else stream.Part()
    part.insert(0, _player(sheet, name, program))
    pickup = bars[0].voices[0][0].start - bars[0].line
    tied_names: dict[int, int] = {}
    measures = []
    for number, (before, bar) in enumerate(zip([None, *bars], bars, strict=False), 0 if pickup else 1):
        measure = stream.Measure(number=number)
        if before is None or bar.clef != before.clef:
            measure.insert(0, clef.clefFromString(bar.clef))
        if before is None or bar.sharps != before.sharps:
            measure.insert(0, key.KeySignature(bar.sharps))
        if before is None or bar.signature != before.signature:
            measure.insert(0, TimeSignature("{}/{}".format(*bar.signature)))
        if not number:
            measure.paddingLeft, measure.showNumber = pickup / _QUARTER, stream.enums.ShowNumber.NEVER
        if name == DRUMS:  # `with_drums_and_chords` moves each note to its own line.
            _fill(measure, bar, first_voice, defaultdict(pitch.Pitch), {})
        else:
            _fill(measure, bar, first_voice, *_spelt(bar, written.names, tied_names))
        measures.append(measure)
    measures[-1].rightBarline = "final"
    part.append(measures)
    return part


def _player(sheet: Sheet, name: str, program: int | None) -> instrument.Instrument:
    """Return a part's names and sound: those of its instrument, if it has one."""
    player = instrument.Instrument()
    if (named := sheet.players.get(name)) is not None:
        player.partName = player.instrumentName = named.name
        player.partAbbreviation = named.abbreviation if len(set(sheet.parts)) > 1 else None
        player.midiProgram = named.program if program is None else program
        return player
    player.partName = name.capitalize() if name in PARTS else printable(name) or " "
    player.midiProgram = program_of_part(name) if program is None and name else program
    if name:
        player.partAbbreviation = player.instrumentName = player.partName
    return player


def _fill(
    measure: stream.Measure, bar: Bar, first_voice: int, pitches: _Pitches, signs: dict[Symbol, Signs]
) -> None:
    """Put a bar's voices into a measure. The moving voice has the number `first_voice` in every bar."""
    heights = [[each for symbol in voice for each in symbol.pitches] for voice in bar.voices]
    moving, held = bar.voices
    if not any(heights) and moving[0].start == bar.line:
        length = sum(symbol.ticks for symbol in moving) / _QUARTER
        measure.insert(0, stream.Voice([note.Rest(quarterLength=length, fullMeasure=True)], id=first_voice))
        return
    for index, symbols in enumerate(bar.voices if heights[1] else [moving]):
        voice = stream.Voice(id=first_voice + index)
        for symbol, element in zip(symbols, _elements(symbols, bar, pitches), strict=True):
            is_upper = all(heights) and (fmean(heights[0]) > fmean(heights[1])) == (symbols is moving)
            if not symbol.pitches and heights[1]:
                # The held voice comes and goes without rests, and none stands for a whole silent voice.
                element.style.hideObjectOnPrint = not symbol.triplet and (symbols is held or not heights[0])
                # Notation programs raise the first voice's rests, and would print them over notes held above.
                if all(heights) and is_upper == (symbols is held) and not element.style.hideObjectOnPrint:
                    element.stepShift = 4 if is_upper else -4  # type: ignore[attr-defined]
            elif all(heights):
                element.stemDirection = "up" if is_upper else "down"  # type: ignore[attr-defined]
            if symbol.ornaments:
                voice.append(signs[symbol].graces)
                element.expressions += signs[symbol].above
            voice.append(element)
        measure.insert(0, voice)


def _spelt(
    bar: Bar, names: dict[tuple[int, int], int], tied_names: dict[int, int]
) -> tuple[_Pitches, dict[Symbol, Signs]]:
    """Return each note's spelt pitch, keyed by its start and MIDI number, and the symbols' ornaments.

    An accidental holds through both voices of a bar, whereas music21 would take each voice alone.
    """
    in_force: dict[tuple[int, int], int] = {}

    def spell(number: int, name: int, is_tied: bool = False, holds: bool = True) -> pitch.Pitch:
        alter, letter = divmod(name + 1, 7)
        octave = (number - alter) // 12 - 1
        spelt = pitch.Pitch(step=_LETTERS[letter], octave=octave)  # type: ignore[arg-type]
        shown = alter != in_force.get((letter, octave), (bar.sharps - letter + 6) // 7) and not is_tied
        if alter or shown:
            spelt.accidental = accidental = pitch.Accidental(alter)
            accidental.displayStatus = shown
        if shown and holds:
            in_force[letter, octave] = alter
        return spelt

    pitches, signs = {}, {}
    for symbol in sorted((each for voice in bar.voices for each in voice), key=lambda each: each.start):
        own = [tied_names[each] if symbol.tied_from else names[symbol.start, each] for each in symbol.pitches]
        graces = grace_notes(symbol, own, spell) if symbol.ornaments else []
        for number, name in zip(symbol.pitches, own, strict=True):
            tied_names[number], pitches[symbol.start, number] = name, spell(number, name, symbol.tied_from)
        if symbol.ornaments:
            signs[symbol] = Signs(graces, signs_above(symbol, own, partial(spell, holds=False)))
    return pitches, signs


def _elements(symbols: list[Symbol], bar: Bar, pitches: _Pitches) -> list[note.GeneralNote]:
    """Make a voice's notes and rests, beamed by the beat.

    music21's own beams run out of the middle of a triplet, which notation programs then misplace.
    """
    count, unit = bar.signature
    span = 3 * 4 * _QUARTER // unit if unit >= 8 and count % 3 == 0 else _QUARTER
    elements = [_element(symbol, pitches) for symbol in symbols]

    def group(index: int) -> Hashable:
        symbol = symbols[index]
        if symbol.pitches and elements[index].duration.type in _BEAMS:
            return symbol.triplet or (symbol.start - bar.line) // span
        return None

    for beamed, run in groupby(range(len(symbols)), group):
        members: list[Any] = [elements[index] for index in run]
        beams = (
            [0, *(_BEAMS.index(each.duration.type) + 1 for each in members), 0] if beamed is not None else []
        )
        for index, element in enumerate(members if len(beams) > 3 else (), 1):
            for level in range(beams[index]):
                kind = _LINKS.get((beams[index - 1] > level, beams[index + 1] > level), "partial")
                element.beams.append(kind, None if kind != "partial" else "right" if index == 1 else "left")
    return elements


def _element(symbol: Symbol, pitches: _Pitches) -> note.GeneralNote:
    length = duration.Duration(Fraction(symbol.ticks, _QUARTER) * (Fraction(3, 2) if symbol.triplet else 1))
    if symbol.triplet:
        first, last = symbol.triplet
        triplet = duration.Tuplet(3, 2)
        triplet.setDurationType(duration.Duration((last - first) / 2 / _QUARTER).type)
        triplet.type = _TRIPLET_ENDS.get((symbol.start == first, symbol.start + symbol.ticks == last))  # type: ignore[assignment]
        length.appendTuplet(triplet)
    if not symbol.pitches:
        # Left to decide that, music21 searches the whole score for each rest's time signature.
        return note.Rest(duration=length, fullMeasure=False)
    heads = [note.Note(pitches[symbol.start, number], duration=length) for number in symbol.pitches]
    if kind := _LINKS.get((symbol.tied_from, symbol.tied_on)):
        for head in heads:
            head.tie = tie.Tie(kind)
    return heads[0] if len(heads) == 1 else chord.Chord(heads, duration=length)
