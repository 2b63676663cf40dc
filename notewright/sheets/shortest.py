"""Simplifies the rhythm of a sheet, so that it has no value shorter than the user wants to read."""

from collections import defaultdict
from itertools import pairwise

from notewright.errors import remark
from notewright.sheets.grid import TICKS, divisions_of, is_compound
from notewright.sheets.tones import Tone, WrittenChord, by_start
from notewright.types import Meter

# Notes this many semitones apart belong to different lines, and may be merged into a chord.
_OTHER_LINE = 7


def step_of(meter: Meter, shortest: int) -> int:
    """Return the ticks of the finest plain division that is no shorter than a whole note over `shortest`.

    It is at most a beat.
    """
    beat = meter.sixteenths_per_beat * TICKS
    steps = [beat // count for count in divisions_of(meter).tolist()]
    plain = [step for step in steps if step % 3 == 0 and step % 9 and step >= 16 * TICKS // shortest]
    return min(plain, default=beat)


def coarse_tones(tones: list[Tone], meter: Meter, step: int, is_line: bool) -> list[Tone]:
    """Move the notes' starts to multiples of `step`, except for triplets that are no quicker.

    A note whose nearest slot is taken tries the one on its other side. If that is taken too, it joins the
    chord there, or is left out if it was played in the same line.
    """
    beat, kept = meter.sixteenths_per_beat * TICKS, defaultdict[int, list[Tone]](list)
    triplet = 0 if is_compound(meter) or 4 * step > beat else 4 * step // 3
    uneven = {tone.start // beat for tone in tones if not triplet or tone.start % triplet}

    def urgency(chord: list[Tone]) -> float:
        start = chord[0].start
        return min(start % step, -start % step) - min(max(tone.end for tone in chord) - start, 2 * step)

    for chord in sorted(by_start(tones), key=urgency):
        start = chord[0].start
        slots = [start]
        if start // beat in uneven and start % step:
            played = float(meter.sixteenths(chord[0].onset_s)) * TICKS
            below = start - start % step
            slots = sorted((below, below + step), key=lambda at: (abs(at - start), abs(at - played)))
        nearest, other = slots[0], slots[-1]
        if kept[nearest] and not kept[other] and (other < nearest) == (start < kept[nearest][0].start):
            nearest = other
        there = kept[nearest]
        there += [tone for tone in chord if not there or not (is_line or _follows_any(tone, there))]
    moved = sorted(tone._replace(start=at) for at, chord in kept.items() for tone in chord)
    if lost := len(tones) - len(moved):
        remark(
            f"the sheet leaves out {lost} of {len(tones)} notes, which are too quick for its shortest value"
        )
    return moved


def coarse_ends(chords: list[WrittenChord], step: int) -> list[WrittenChord]:
    """Lengthen each chord of a voice to a multiple of `step`, or until the next."""
    limits = [*(chord.start for chord in chords[1:]), None]
    ends = (chord.end + -chord.end % step for chord in chords)
    return [
        chord._replace(end=end if limit is None else min(end, limit))
        for chord, end, limit in zip(chords, ends, limits, strict=False)
    ]


def coarse_strokes(strokes: list[WrittenChord], meter: Meter, step: int) -> list[WrittenChord]:
    """Move the strokes of a drum kit to multiples of `step`, joining those that meet."""
    beat, drums = meter.sixteenths_per_beat * TICKS, defaultdict[int, set[int]](set)
    for stroke in strokes:
        drums[(stroke.start + (step - 1) // 2) // step * step].update(stroke.pitches)
    return [
        WrittenChord(start, min(following, start - start % beat + beat), tuple(sorted(drums[start])))
        for start, following in pairwise([*drums, max(drums, default=0) + beat])
    ]


def _follows_any(tone: Tone, others: list[Tone]) -> bool:
    """Tell whether a note and one of the others are neighbours in one line, and not a broken chord."""
    for other in others:
        first, second = sorted((tone, other))
        overlaps = first.end - second.start > second.start - first.start
        if abs(tone.pitch - other.pitch) < (3 if overlaps else _OTHER_LINE):
            return True
    return False
