"""Writes sheet music as MusicXML, or as a PDF of that."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from notewright.files import atomic_path, printable
from notewright.formats.pdf import pdf_of, require_pdf
from notewright.formats.programs import BASSES, GUITARS, program_number
from notewright.sheets.arranging import arranged
from notewright.sheets.bars import check_meter, near_the_start, nominal_meter
from notewright.sheets.divisions import is_line
from notewright.sheets.in_key import in_key
from notewright.sheets.options import SheetOptions
from notewright.sheets.sheet import chord_symbols, sheet_of, sheet_of_score
from notewright.sheets.spelling import under_symbols
from notewright.sheets.staves import Family
from notewright.types import Chord, Meter, Notes, Score, Transcription

# The pianos, harpsichord, clavinet and celesta, the organs, and the harp.
_KEYBOARDS = {*range(9), *range(16, 21), 46}


def write_musicxml(
    path: Path | str,
    notes: Notes | Score,
    meter: Meter | None = None,
    title: str = "",
    *,
    program: int | str | None = None,
    chords: Iterable[Chord] | None = None,
    **options: Any,
) -> None:
    """Write notes in the bars of `meter`, or without one at 120 BPM. A `Score` has its own meter and values.

    `program`, a General MIDI name or number, says whether the staves are a guitar's, a bass's or a piano's.
    Notes with parts get staves for each part. `chords` are written as symbols above the first staff.
    `options` are the fields of `SheetOptions`.
    """
    content = _arranged_sheet(notes, meter, program, chords, SheetOptions.of(title=title, **options))
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(content)


def write_pdf(
    path: Path | str,
    notes: Notes | Score,
    meter: Meter | None = None,
    title: str = "",
    *,
    program: int | str | None = None,
    chords: Iterable[Chord] | None = None,
    **options: Any,
) -> None:
    """Print the sheet that `write_musicxml` writes with these arguments. It needs the extra `pdf`."""
    require_pdf()
    content = pdf_of(_arranged_sheet(notes, meter, program, chords, SheetOptions.of(title=title, **options)))
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(content)


def _arranged_sheet(
    notes: Notes | Score,
    meter: Meter | None,
    program: int | str | None,
    chords: Iterable[Chord] | None,
    options: SheetOptions,
) -> bytes:
    played, score = (notes.notes(), notes) if isinstance(notes, Score) else (notes, None)
    result = in_key(
        Transcription(played, score=score, chords=tuple(chords or ())), options, is_for_sheet=True
    )
    result = arranged(result, options)
    options = replace(options, key=result.keys)
    return musicxml_sheet(result.score or result.notes, meter, program, result.chords, options)


def musicxml_sheet(
    notes: Notes | Score,
    meter: Meter | None,
    program: int | str | None,
    chords: Sequence[Chord] | None,
    options: SheetOptions,
    is_sung: bool = False,
) -> bytes:
    """Lay out notes that are `arranged` already, and return their sheet as MusicXML."""
    from notewright.formats.engraving import musicxml_of  # music21 is slow to import.

    number = None if program is None else program_number(program)
    meter = notes.meter if isinstance(notes, Score) else meter or nominal_meter(notes)
    check_meter(meter)
    instrument = None if number is None else _instrument(number)
    is_tune = isinstance(notes, Score) or (not any(notes.part) and is_line(notes))
    if instrument is None and is_tune and (is_sung or chords):
        instrument = "voice"
    # The chords of an ending go on after the last note of the tune.
    until_s = max((chord.onset_s for chord in chords or () if chord.label not in ("N", "X")), default=None)
    sheet = (
        sheet_of_score(notes, instrument, options, until_s)
        if isinstance(notes, Score)
        else sheet_of(notes, near_the_start(meter), instrument, options, until_s)
    )
    title = printable(options.title or "").strip() or "Untitled"
    symbols = chord_symbols(sheet, chords or ())
    return musicxml_of(replace(sheet, names=under_symbols(sheet.names, symbols)), title, number, symbols)


def _instrument(program: int) -> Family:
    if program in _KEYBOARDS:
        return "keyboard"
    return "guitar" if program in GUITARS else "bass" if program in BASSES else "other"
