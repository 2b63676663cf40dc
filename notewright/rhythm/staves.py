"""How many staves the music gets, and their clefs."""

from typing import Literal, NamedTuple

import numpy as np

from notewright.rhythm.hands import split_hands
from notewright.rhythm.paths import steady_path
from notewright.rhythm.tones import Tone, by_start

Clef = Literal["treble", "bass", "treble8vb", "bass8vb"]
Instrument = Literal["guitar", "bass", "other"]

# What fits with one ledger line.
_RANGES: dict[Clef, tuple[int, int]] = {
    "treble": (59, 83),
    "bass": (38, 62),
    "treble8vb": (47, 71),
    "bass8vb": (26, 50),
}
_MORE_LEDGER = 4
_CLEF_CHANGE_COST = 30
_WIDEST_LINE = 36
_STRINGS = (40, 45, 50, 55, 59, 64)
_TWELFTH_FRET, _FRETS, _HAND_FRETS = 76, 19, 4


class Staff(NamedTuple):
    tones: list[Tone]
    clefs: tuple[Clef, ...]
    """Those that it may have, the usual one first."""


def staves_of(tones: list[Tone], is_line: bool, instrument: Instrument | None) -> list[Staff]:
    """One for a tune, a guitar or whatever fits on one, and otherwise a keyboard's two."""
    if instrument == "guitar":
        return [Staff(tones, ("treble8vb",))]
    if instrument == "bass":
        return [Staff(tones, ("bass8vb",))]
    pitches = np.array([tone.pitch for tone in tones] or [_RANGES["treble"][0]])
    # A few wrong notes must not decide.
    low, high = np.percentile(pitches, (2, 98), method="nearest")
    fits = {clef: a - _MORE_LEDGER <= low and high <= b + _MORE_LEDGER for clef, (a, b) in _RANGES.items()}
    if is_line and high - low <= _WIDEST_LINE:
        plain: tuple[Clef, ...] = "treble", "bass"
        choices = plain if any(map(fits.get, plain)) else (*plain, "treble8vb")
        return [Staff(tones, (min(choices, key=lambda clef: _ledger(pitches, clef).sum()),))]
    if low >= _RANGES["treble"][0] - _MORE_LEDGER:
        return [Staff(tones, ("treble",))]
    if instrument is None and low >= _STRINGS[0] and _suits_a_guitar(tones, pitches):
        return [Staff(tones, ("treble8vb",))]
    if high <= _RANGES["bass"][1]:
        return [Staff(tones, ("bass",))]
    right, left = split_hands(tones)
    return [Staff(right, ("treble", "bass")), Staff(left, ("bass", "treble"))]


def clefs_by_bar(staff: Staff, lines: np.ndarray) -> list[Clef]:
    """The clef changes where that saves many ledger lines."""
    pitches = np.array([tone.pitch for tone in staff.tones])
    bars = np.searchsorted(lines, [tone.start for tone in staff.tones], "right") - 1
    costs = np.stack([np.bincount(bars, _ledger(pitches, each), len(lines) - 1) for each in staff.clefs], 1)
    unusual = np.arange(len(staff.clefs)) * _MORE_LEDGER
    return [staff.clefs[choice] for choice in steady_path(costs + unusual, _CLEF_CHANGE_COST)]


def _ledger(pitches: np.ndarray, clef: Clef) -> np.ndarray:
    """A cost that grows quickly with the ledger lines."""
    low, high = _RANGES[clef]
    return (pitches - np.clip(pitches, low, high)) ** 2 / _MORE_LEDGER


def _suits_a_guitar(tones: list[Tone], pitches: np.ndarray) -> bool:
    """It keeps below the twelfth fret, and its chords can be fingered and do not fall into two hands."""
    chords = [[tone.pitch for tone in chord] for chord in by_start(tones) if len(chord) > 1]
    awkward = sum(max(np.diff(chord)) > 12 or not _can_be_fingered(chord, 0, ()) for chord in chords)
    return bool(np.mean(pitches > _TWELFTH_FRET) < 0.03) and awkward <= 0.2 * len(chords)


def _can_be_fingered(pitches: list[int], string: int, frets: tuple[int, ...]) -> bool:
    """With rising pitches on the strings from this one up."""
    if frets and max(frets) - min(frets) > _HAND_FRETS:
        return False
    if not pitches:
        return True
    return any(
        _can_be_fingered(pitches[1:], taken + 1, (*frets, fret) if fret else frets)
        for taken in range(string, len(_STRINGS))
        if 0 <= (fret := pitches[0] - _STRINGS[taken]) <= _FRETS
    )
