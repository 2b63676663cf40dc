"""Finds keys, and spells notes.

A note's name is a place on the line of fifths, on which C is 0 and F sharp is 6.
"""

from typing import NamedTuple

import numpy as np

from notewright.sheets.paths import steady_path
from notewright.sheets.tones import Tone, by_start

# How often each semitone above the tonic is expected.
_MAJOR = (18, 0.7, 12, 1, 15, 10, 1.5, 18, 1, 11, 1.5, 9)
_MINOR = (18, 1, 11, 14, 1.2, 11, 1.2, 18, 8, 2, 6, 5)
# The cost in nats of a change of key. A passing key only decides how notes are spelt, so it is cheap. A
# lasting one gets a new signature.
_PASSING_COST, _LASTING_COST = 8, 70
# The middle of the twelve names that a major or a minor key uses, counted from its number of sharps.
_CENTRE = {False: 2.6, True: 3.6}
# How far that middle moves for a note that goes on by a semitone: to sharps going up, to flats going down.
_PULLS = {1: 3, 0: 0, -1: -2}
_NAMES = range(-8, 13)  # No double accidentals.


class Key(NamedTuple):
    sharps: int
    """Flats are negative."""
    minor: bool


_KEYS = [Key(sharps, minor) for sharps in sorted(range(-6, 6), key=abs) for minor in (False, True)]
_SHARES = np.array([np.roll(_MINOR if minor else _MAJOR, 7 * sharps + 9 * minor) for sharps, minor in _KEYS])
_COSTS = -np.log(_SHARES / _SHARES.sum(axis=1, keepdims=True)).T


def key_of(pitches: np.ndarray) -> Key:
    """Return the key that fits these MIDI pitches best."""
    return _KEYS[int(np.argmin(np.bincount(pitches % 12, minlength=12) @ _COSTS))]


def signatures_by_bar(tones: list[Tone], lines: np.ndarray) -> list[int]:
    """Return each bar's key signature as a number of sharps. `lines` are the bar lines, in ticks."""
    costs = _costs_by_bar(tones, lines)
    either_mode = np.minimum(costs[:, ::2], costs[:, 1::2])
    return [_KEYS[2 * choice].sharps for choice in steady_path(either_mode, _LASTING_COST)]


def names_of(
    staves: list[list[Tone]], lines: np.ndarray, signatures: list[int]
) -> dict[tuple[int, int], int]:
    """Spell each note, keyed by its start and pitch.

    It gets the name nearest to its bar's key, or one that leads by a step to the next note.
    """
    passing = steady_path(_costs_by_bar([tone for staff in staves for tone in staff], lines), _PASSING_COST)
    names = {}
    for staff in staves:
        chords = by_start(staff)
        for chord, following in zip(chords, [*chords[1:], []], strict=False):
            bar = int(np.searchsorted(lines, chord[0].start, "right")) - 1
            sharps, minor = _KEYS[passing[bar]]
            sharps += 12 * round((signatures[bar] - sharps) / 12)
            later = {tone.pitch for tone in following}
            for tone in chord:
                pull = 0 if tone.pitch in later else (tone.pitch + 1 in later) - (tone.pitch - 1 in later)
                name = _name(tone.pitch, sharps + _CENTRE[minor] + _PULLS[pull])
                own = _name(tone.pitch, signatures[bar] + 2)
                names[tone.start, tone.pitch] = own if abs(own - signatures[bar] - 2) <= 3 else name
    return names


def neighbour_name(name: int, semitones: int) -> int:
    """Spell a note that lies a few steps from a spelt one, so that each step moves on by one letter."""
    fifths = (7 * abs(semitones) + 5) % 12 - 5
    spelt = name + (fifths if semitones > 0 else -fifths)
    return spelt if spelt in _NAMES else _name(7 * spelt, name)


def _name(pitch: int, centre: float) -> int:
    return min((name for name in _NAMES if (7 * name - pitch) % 12 == 0), key=lambda name: abs(name - centre))


def _costs_by_bar(tones: list[Tone], lines: np.ndarray) -> np.ndarray:
    """Return the negative log likelihood of each bar's notes in each key, as (bars, keys)."""
    counts = np.zeros((len(lines) - 1, 12))
    bars = np.searchsorted(lines, [tone.start for tone in tones], "right") - 1
    np.add.at(counts, (bars, np.array([tone.pitch % 12 for tone in tones], np.int64)), 1)
    return counts @ _COSTS
