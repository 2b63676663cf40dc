"""Chooses how many staves the music gets, and their clefs."""

from typing import Literal, NamedTuple

import numpy as np

from notewright.sheets.hands import split_hands
from notewright.sheets.paths import steady_path
from notewright.sheets.tones import Tone, by_start

Clef = Literal["treble", "bass", "treble8vb", "bass8vb", "percussion"]
PERCUSSION: Clef = "percussion"
Instrument = Literal["guitar", "bass", "other"]

# The lowest and highest MIDI pitch that each clef holds with one ledger line.
_RANGES: dict[Clef, tuple[int, int]] = {
    "treble": (59, 83),
    "bass": (38, 62),
    "treble8vb": (47, 71),
    "bass8vb": (26, 50),
}
# Music still fits a clef if it goes this many semitones beyond that range.
_MORE_LEDGER = 4
# What a change of clef must save, in the units of `_ledger`.
_CLEF_CHANGE_COST = 30
# A single line that spans more semitones than this is laid out as chords would be.
_WIDEST_LINE = 36
# A guitar's outer open strings, as MIDI pitches.
_BOTTOM_STRING, _TOP_STRING = 40, 64


class Staff(NamedTuple):
    tones: list[Tone]
    clefs: tuple[Clef, ...]
    """The clefs that it may have, the usual one first."""


def staves_of(tones: list[Tone], is_line: bool, instrument: Instrument | None) -> list[Staff]:
    """Put the notes on one staff if they are a tune, a guitar's or fit on one, and otherwise on two."""
    if instrument == "guitar":
        return [Staff(tones, ("treble8vb",))]
    if instrument == "bass":
        return [Staff(tones, ("bass8vb",))]
    if not tones:
        return [Staff(tones, ("treble",))]
    # Wrong notes, which are few and mostly faint, must not decide.
    faint = np.percentile([tone.velocity for tone in tones], 20)
    clear = [tone for tone in tones if is_line or tone.velocity >= faint]
    pitches = np.array([tone.pitch for tone in clear])
    low, high = np.percentile(pitches, (2, 98), method="nearest")
    fits = {clef: a - _MORE_LEDGER <= low and high <= b + _MORE_LEDGER for clef, (a, b) in _RANGES.items()}
    if is_line and high - low <= _WIDEST_LINE:
        plain: tuple[Clef, ...] = "treble", "bass"
        choices = plain if any(map(fits.get, plain)) else (*plain, "treble8vb")
        return [Staff(tones, (min(choices, key=lambda clef: _ledger(pitches, clef).sum()),))]
    if low >= _RANGES["treble"][0] - _MORE_LEDGER:
        return [Staff(tones, ("treble",))]
    if instrument is None and low >= _BOTTOM_STRING and high <= _highest_guitar_pitch(by_start(clear)):
        return [Staff(tones, ("treble8vb",))]
    if high <= _RANGES["bass"][1]:
        return [Staff(tones, ("bass",))]
    right, left = split_hands(tones)
    return [Staff(right, ("treble", "bass")), Staff(left, ("bass", "treble"))]


def clefs_by_bar(staff: Staff, lines: np.ndarray) -> list[Clef]:
    """Choose each bar's clef. It changes only where that saves many ledger lines."""
    pitches = np.array([tone.pitch for tone in staff.tones])
    bars = np.searchsorted(lines, [tone.start for tone in staff.tones], "right") - 1
    costs = np.stack([np.bincount(bars, _ledger(pitches, each), len(lines) - 1) for each in staff.clefs], 1)
    unusual = np.arange(len(staff.clefs)) * _MORE_LEDGER
    return [staff.clefs[choice] for choice in steady_path(costs + unusual, _CLEF_CHANGE_COST)]


def _ledger(pitches: np.ndarray, clef: Clef) -> np.ndarray:
    """Return each pitch's cost in this clef, which grows with the square of its ledger lines."""
    low, high = _RANGES[clef]
    return (pitches - np.clip(pitches, low, high)) ** 2 / _MORE_LEDGER


def _highest_guitar_pitch(onsets: list[list[Tone]]) -> int:
    """Return the highest pitch at which this music is still taken for a guitar.

    A solo goes up the whole neck. Chords stay lower, and lower still if their spacing suggests two hands.
    """
    chords = [[tone.pitch for tone in chord] for chord in onsets if len(chord) > 1]
    if len(chords) < 0.1 * len(onsets):
        return _TOP_STRING + 19
    is_close = np.mean([max(np.diff(chord)) <= 12 for chord in chords]) > 0.8
    return _TOP_STRING + (12 if is_close else 8)
