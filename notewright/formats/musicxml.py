"""Sheet music as MusicXML, through music21."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from music21 import chord, clef, instrument, key, layout, metadata, note, pitch, stream, tempo, tie
from music21.meter.base import TimeSignature
from music21.musicxml.m21ToXml import GeneralObjectExporter

from notewright.decoding.quantise import GridNote, snap_to_grid
from notewright.files import atomic_path, printable
from notewright.types import Meter, Notes

_MIDDLE_C = 60
_LOWEST_WRITTEN = 12  # MusicXML has no octave below 0.
_MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)
_TIES = {(False, True): "start", (True, True): "continue", (True, False): "stop"}


def write_musicxml(path: Path, notes: Notes, meter: Meter, title: str = "") -> None:
    """Write notes, rounded to sixteenths. For a `Score`, pass `score.notes()` and `score.meter`."""
    grid, meter = snap_to_grid(notes, meter)
    bars = max(1, -(-max((each.end for each in grid), default=0) // meter.sixteenths_per_bar))
    sharps = _key_signature(grid)
    sheet = stream.Score()
    sheet.metadata = metadata.Metadata(title=printable(title).strip() or "Untitled", composer="")
    staves = _staves(grid)
    parts = [_part(each, sign, sharps, meter, bars, len(staves) > 1) for each, sign in staves]
    mark = tempo.MetronomeMark(number=round(meter.tempo_bpm, 2))
    mark.placement = "above"  # type: ignore[assignment]
    parts[0].getElementsByClass(stream.Measure)[0].insert(0, mark)
    for part in parts:
        sheet.insert(0, part)
    if len(parts) > 1:
        sheet.insert(0, layout.StaffGroup(parts, symbol="brace", barTogether=True))
    exporter = GeneralObjectExporter(sheet)
    exporter.makeNotation = False
    with atomic_path(path) as partial:
        partial.write_bytes(exporter.parse())


def _staves(grid: list[GridNote]) -> list[tuple[list[GridNote], clef.Clef]]:
    """One staff, or a piano's two where chords reach well to both sides of middle C."""
    pitches = [each.pitch_midi for each in grid] or [_MIDDLE_C]
    overlaps = any(later.start < earlier.end for earlier, later in pairwise(sorted(grid)))
    if overlaps and min(pitches) < _MIDDLE_C - 7 and max(pitches) > _MIDDLE_C + 7:
        return [
            ([each for each in grid if each.pitch_midi >= _MIDDLE_C], clef.TrebleClef()),
            ([each for each in grid if each.pitch_midi < _MIDDLE_C], clef.BassClef()),
        ]
    return [(grid, clef.TrebleClef() if np.median(pitches) >= _MIDDLE_C else clef.BassClef())]


def _key_signature(grid: list[GridNote]) -> int:
    """The number of sharps (flats if negative) that leaves the fewest accidentals."""
    counts = np.bincount([each.pitch_midi % 12 for each in grid], minlength=12)
    simplest_first = sorted(range(-6, 7), key=abs)
    return max(simplest_first, key=lambda sharps: sum(counts[(7 * sharps + s) % 12] for s in _MAJOR_SCALE))


def _spelt(pitch_midi: int, sharps: int) -> pitch.Pitch:
    """The name nearest to the key on the line of fifths, on which C is 0. No double accidentals."""
    while pitch_midi < _LOWEST_WRITTEN + 1:
        pitch_midi += 12
    names = [fifths for fifths in range(-8, 13) if (7 * fifths - pitch_midi) % 12 == 0]
    alter, letter = divmod(min(names, key=lambda fifths: abs(fifths - sharps - 2.6)) + 1, 7)
    name = "FCGDAEB"[letter] + {-1: "-", 0: "", 1: "#"}[alter]
    return pitch.Pitch(f"{name}{(pitch_midi - alter) // 12 - 1}")


def _part(
    grid: list[GridNote], sign: clef.Clef, sharps: int, meter: Meter, bars: int, braced: bool
) -> stream.Part:
    bar = meter.sixteenths_per_bar
    sounding: dict[int, dict[int, GridNote]] = defaultdict(dict)
    for each in sorted(grid):
        for position in range(each.start, each.end):
            sounding[position][each.pitch_midi] = each  # A key struck again ends its earlier note.

    part = stream.PartStaff() if braced else stream.Part()
    unnamed = instrument.Instrument()
    unnamed.partName = " "
    part.insert(0, unnamed)
    for number in range(bars):
        measure = stream.Measure(number=number + 1)
        if number == 0:
            measure.append(
                [sign, key.KeySignature(sharps), TimeSignature("{}/{}".format(*meter.time_signature))]
            )
        first, last = number * bar, (number + 1) * bar
        changes = [at for at in range(first + 1, last) if sounding[at] != sounding[at - 1]]
        if not changes and not sounding[first]:
            measure.append(note.Rest(quarterLength=bar / 4, fullMeasure=True))
        else:
            for start, end in pairwise([first, *changes, last]):
                for begin, length in _values(start - first, end - first, meter, not sounding[start]):
                    measure.append(_symbol(sounding, first + begin, length, sharps))
        part.append(measure)
    measure.rightBarline = "final"
    part.makeAccidentals(inPlace=True, cautionaryNotImmediateRepeat=False, cautionaryPitchClass=False)
    part.makeBeams(inPlace=True)
    return part


def _values(start: int, end: int, meter: Meter, rest: bool) -> Iterator[tuple[int, int]]:
    """Cut a span within a bar into plain and dotted values that keep the beats visible."""
    beats, unit = meter.time_signature
    compound = unit >= 8 and beats % 3 == 0
    beat = 48 // unit if compound else 4
    while start < end:
        if start % beat:
            room = beat - start % beat
            # The syncopations that every reader knows: a quarter, perhaps dotted, after an eighth.
            if not rest and not compound and start % 8 == 2 and end - start in (4, 6):
                room = end - start
            fitting = [1] if rest and start % 2 else [n for n in (6, 4, 3, 2, 1) if n <= room]
        elif compound:
            fitting = [n for n in (24, 12, 6, 4, 3, 2, 1) if n < beat or n % beat == 0]
        elif rest:
            fitting = [n for n in (16, 8, 4, 2, 1) if start % n == 0]
        else:
            fitting = [16, 12, 8, 6, 4, 3, 2, 1]
        length = next(n for n in fitting if n <= end - start)
        yield start, length
        start += length


def _symbol(
    sounding: dict[int, dict[int, GridNote]], start: int, length: int, sharps: int
) -> note.GeneralNote:
    heads = []
    for pitch_midi, held in sorted(sounding[start].items()):
        head = note.Note(_spelt(pitch_midi, sharps), quarterLength=length / 4)
        if kind := _TIES.get((held.start < start, sounding[start + length].get(pitch_midi) == held)):
            head.tie = tie.Tie(kind)
        heads.append(head)
    if not heads:
        return note.Rest(quarterLength=length / 4)
    return heads[0] if len(heads) == 1 else chord.Chord(heads, quarterLength=length / 4)
