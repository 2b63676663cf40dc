"""Spells notes: by the chord that they make, by the key, and by where they lead.

A note's name is a place on the line of fifths, on which C is 0 and F sharp is 6.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from statistics import fmean

import numpy as np

from notewright.sheets.key_finding import note_costs
from notewright.sheets.keys import CHORD_SHAPES, KEYS, chord_names, with_root
from notewright.sheets.paths import steady_path
from notewright.sheets.tones import Tone, by_start
from notewright.sheets.values import BarGrid

Names = dict[tuple[int, int], int]
"""The name of each note, by its start and pitch."""

# The cost in nats of a passing change of key, which decides only how notes are spelt.
_PASSING_COST = 8
# The middle of the twelve names that a major or a minor key uses, counted from its number of sharps.
_CENTRE = {False: 2.6, True: 3.6}
# The same for the mean of a chord's names. Borrowed chords lie further to the flat side than single notes.
_CHORD_CENTRE = {False: 1.9, True: 2.9}
# How far that middle moves for a note that goes on by a semitone: to sharps going up, to flats going down.
_PULLS = {1: 3, 0: 0, -1: -2}
_NAMES = range(-8, 13)  # No double accidentals.
_C_FLAT = -7
# A chord symbol's root lies from C flat to A sharp.
_ROOTS = range(-7, 11)


def names_of(staves: list[list[Tone]], bars: BarGrid, signatures: list[int]) -> Names:
    """Spell each note, keyed by its start and pitch.

    A note of a chord is spelt as in that chord. Any other gets the name nearest to its bar's key, or one that
    leads by a step to the next note.
    """
    tones = sorted(tone for staff in staves for tone in staff)
    passing = [KEYS[choice] for choice in steady_path(_costs_by_bar(tones, bars.lines), _PASSING_COST)]
    sharps = [
        key.sharps + 12 * round((own - key.sharps) / 12) for key, own in zip(passing, signatures, strict=True)
    ]
    names, resolved_at = {}, {}
    for staff in staves:
        chords = by_start(staff)
        for chord, following in zip(chords, [*chords[1:], []], strict=False):
            bar, later = bisect_right(bars.lines, chord[0].start) - 1, {tone.pitch for tone in following}
            for tone in chord:
                pull = 0 if tone.pitch in later else (tone.pitch + 1 in later) - (tone.pitch - 1 in later)
                if pull:
                    resolved_at[tone] = following[0].start
                name = _name(tone.pitch, sharps[bar] + _CENTRE[passing[bar].minor] + _PULLS[pull])
                if name <= _C_FLAT and name < sharps[bar] - 1:
                    name += 12  # B and E are easier to read than C flat and F flat.
                own = _name(tone.pitch, signatures[bar] + 2)
                names[tone.start, tone.pitch] = own if _is_in(own, signatures[bar]) else name
    for group in _harmonies(tones, bars):
        # A note that moves on by a semitone while the others hold is not one of their chord.
        halfway = (group[0].start + max(tone.end for tone in group)) / 2
        if any(resolved_at.get(tone, halfway) < min(halfway, tone.start + bars.beat) for tone in group):
            continue
        if spellings := _spellings(frozenset(tone.pitch % 12 for tone in group)):
            bar = bisect_right(bars.lines, group[0].start) - 1
            centre = (sharps[bar] + signatures[bar]) / 2 + _CHORD_CENTRE[passing[bar].minor]
            chosen = {name % 12: name for name in min(spellings, key=lambda each: abs(fmean(each) - centre))}
            # A seventh that would respell a note of the key is rather an augmented sixth.
            is_triad = len(chosen) == 3 and max(chosen.values()) - min(chosen.values()) == 4
            respelt = (t for t in group if is_triad or not _is_in(names[t[:2]], signatures[bar]))
            names |= {tone[:2]: chosen[7 * tone.pitch % 12] for tone in respelt}
    return names


def under_symbols(names: Names, symbols: Sequence[tuple[int, str]]) -> Names:
    """Respell the notes that belong to the chord written above them. `symbols` are ticks and labels."""
    ticks = [tick for tick, _ in symbols]
    chords = [
        {},
        *({name % 12: name for name in chord_names(label) if name in _NAMES} for _, label in symbols),
    ]
    return {note: chords[bisect_right(ticks, note[0])].get(name % 12, name) for note, name in names.items()}


def spelt_in_key(label: str, sharps: int) -> str:
    """Spell the root of a label in Harte's syntax so that its chord lies nearest to a key signature."""
    if not (names := chord_names(label)):
        return label
    triad = names[:3] if len(names) > 2 else (names[0], names[0] + 4, names[0] + 1)
    root = names[0] - 12 * round((fmean(triad) - sharps - fmean(_CHORD_CENTRE.values())) / 12)
    return with_root(label, root if root in _ROOTS else _name(7 * root, 2))


def neighbour_name(name: int, semitones: int) -> int:
    """Spell a note that lies a few steps from a spelt one, so that each step moves on by one letter."""
    fifths = (7 * abs(semitones) + 5) % 12 - 5
    spelt = name + (fifths if semitones > 0 else -fifths)
    return spelt if spelt in _NAMES else _name(7 * spelt, name)


@cache
def _spellings(classes: frozenset[int]) -> list[list[int]]:
    """Return the ways to spell these pitch classes as a chord, if they are one."""
    chords = ([root + fifths for fifths in shape] for shape in CHORD_SHAPES for root in _NAMES)
    spelt = (names for names in chords if all(name in _NAMES for name in names))
    return [names for names in spelt if {7 * name % 12 for name in names} == classes]


def _harmonies(tones: list[Tone], bars: BarGrid) -> Iterator[list[Tone]]:
    """Yield the notes that may make a chord: those of each bar, half-bar, beat and onset."""
    spans: list[dict[tuple[int, int], list[Tone]]] = [defaultdict(list) for _ in range(3)]
    for tone in tones:
        bar = bisect_right(bars.lines, tone.start) - 1
        beat = (tone.start - bars.lines[bar]) // bars.beat
        for groups, part in zip(spans, (0, beat // 2, beat), strict=True):
            groups[bar, part].append(tone)
    for groups in spans:
        # Notes that follow each other by semitones are a line, however well they fit a chord.
        yield from (group for group in groups.values() if 1 not in np.abs(np.diff([t.pitch for t in group])))
    yield from by_start(tones)


def _is_in(name: int, sharps: int) -> bool:
    return sharps - 1 <= name <= sharps + 5


def _name(pitch: int, centre: float) -> int:
    return min((name for name in _NAMES if (7 * name - pitch) % 12 == 0), key=lambda name: abs(name - centre))


def _costs_by_bar(tones: list[Tone], lines: list[int]) -> np.ndarray:
    """Return the negative log likelihood of each bar's notes in each key, as (bars, keys)."""
    counts = np.zeros((len(lines) - 1, 12))
    bars = np.searchsorted(lines, [tone.start for tone in tones], "right") - 1
    np.add.at(counts, (bars, np.array([tone.pitch % 12 for tone in tones], np.int64)), 1)
    return note_costs(counts)
