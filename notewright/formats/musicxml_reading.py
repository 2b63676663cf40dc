"""Reads all parts of a MusicXML file bar by bar, in the order in which the bars are played."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from notewright.errors import NotewrightError
from notewright.formats.repeats import played_order
from notewright.sheets.bars import COMMON_TIME, Signature

MUSICXML_SUFFIXES = (".musicxml", ".mxl", ".xml")


class NoteHead(NamedTuple):
    """A written note. Times are quarter notes from the start of its bar, and a grace note has no length."""

    start: float
    length: float
    pitch: float
    part: int
    is_tied_to: bool
    """Whether it continues the note before."""


@dataclass
class WrittenBar:
    """One bar of all parts. Lengths and positions are in quarter notes."""

    number: int
    """Its position in the file, from 0."""
    length: float = 0.0
    signature: Signature = COMMON_TIME
    heads: list[NoteHead] = field(default_factory=list)
    tempi: dict[float, float] = field(default_factory=dict)
    """Quarter notes a minute, by position. The tempo in force is repeated at the start of every bar."""
    unpitched: int = 0
    """How many drum notes were left out."""
    sharps: int | None = None
    """The key signature in force in the first part that has one."""
    unplayed: set[str] = field(default_factory=set)
    """The kinds of signs that change the sound, but not these notes."""


def read_bars(path: Path, repeats: bool = True) -> list[WrittenBar]:
    """Read the bars at sounding pitch. Without `repeats`, each comes once, and no first ending."""
    with parsed_musicxml(path) as sheet:
        bars: dict[int, WrittenBar] = {}
        signatures: dict[int, Signature] = {}
        keys: dict[int, int | None] = {}
        parts = [part.toSoundingPitch(inPlace=True) or part for part in sheet.parts]
        for index, part in enumerate(sorted(parts, key=_is_tablature)):
            is_tablature = _is_tablature(part)
            for number, measure in enumerate(part.getElementsByClass("Measure")):
                _add(bars.setdefault(number, WrittenBar(number)), measure, index, is_tablature)
                if (key := measure.keySignature) is not None and not is_tablature:
                    keys.setdefault(number, key.sharps)
                if (stated := measure.timeSignature) is not None:
                    signatures.setdefault(number, (stated.numerator, stated.denominator))
        order = played_order(path, parts, repeats)
    signature, tempo, sharps = COMMON_TIME, None, None
    for bar in bars.values():
        bar.signature = signature = signatures.get(bar.number, signature)
        bar.sharps = sharps = keys.get(bar.number, sharps)
        if tempo is not None:
            bar.tempi.setdefault(0.0, tempo)
        tempo = bar.tempi[max(bar.tempi)] if bar.tempi else None
    return [bars[number] for number in order]


@contextmanager
def parsed_musicxml(path: Path) -> Iterator[Any]:
    """Yield a file as a music21 score, and turn whatever music21 raises meanwhile into a clear error."""
    from music21 import converter  # It is slow to import.

    try:
        yield converter.parseFile(path, format="musicxml", forceSource=True, storePickle=False)
    except NotewrightError:
        raise
    except Exception as error:  # music21 raises whatever its parser happens to run into.
        raise NotewrightError(f"{path}: missing, damaged or not MusicXML") from error


def as_performed(path: Path, part: Any) -> Any:
    """Return a music21 part with its repeats and jumps written out."""
    measures, order = list(part.getElementsByClass("Measure")), played_order(path, [part])
    if order == list(range(len(measures))):
        return part
    performed = part.cloneEmpty()
    for number in order:
        performed.append(deepcopy(measures[number]))
    return performed


def _is_tablature(part: Any) -> bool:
    first = part.getElementsByClass("Measure").first()
    return first is not None and bool(first.getElementsByClass("TabClef"))


def _add(bar: WrittenBar, measure: Any, part: int, is_tablature: bool) -> None:
    """Add one part's notes and tempo marks to a bar. Tablature that repeats a staff's notes adds none."""
    repeated = {(head.start, head.pitch) for head in bar.heads} if is_tablature else set()
    bar.length = max(bar.length, float(measure.duration.quarterLength))
    if any(
        "swing" in (words.content or "").lower() for words in measure.getElementsByClass("TextExpression")
    ):
        bar.unplayed.add("swing")
    for voice in measure, *measure.voices:
        shift = 0.0 if voice is measure else float(measure.elementOffset(voice))
        for element in voice.getElementsByClass(["NotRest", "MetronomeMark"]).getElementsNotOfClass(
            "Harmony"
        ):
            start = shift + float(voice.elementOffset(element))
            if "MetronomeMark" in element.classSet:
                if (bpm := element.getQuarterBPM()) and bpm > 0:
                    bar.tempi.setdefault(start, float(bpm))
                continue
            if any("Ornament" in sign.classSet for sign in element.expressions):
                bar.unplayed.add("ornaments")
            for head in getattr(element, "notes", [element]):
                if not head.isNote:
                    bar.unpitched += 1
                    continue
                if (start, head.pitch.ps) in repeated:
                    continue
                is_tied_to = head.tie is not None and head.tie.type in ("stop", "continue")
                bar.heads.append(
                    NoteHead(start, float(element.quarterLength), head.pitch.ps, part, is_tied_to)
                )
