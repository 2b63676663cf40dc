"""Chooses how many staves the music gets, and their clefs."""

from typing import Literal, NamedTuple

import numpy as np

from notewright.sheets.hands import play_together, split_hands
from notewright.sheets.paths import steady_path
from notewright.sheets.tones import Tone, by_start

Clef = Literal["treble", "bass", "alto", "tenor", "treble8vb", "bass8vb", "percussion"]
PERCUSSION: Clef = "percussion"
Family = Literal["guitar", "bass", "keyboard", "voice", "other"]
"""As much of an instrument as the choice of staves needs."""

# The lowest and highest MIDI pitch that each clef holds with one ledger line.
_RANGES: dict[Clef, tuple[int, int]] = {
    "treble": (59, 83),
    "bass": (38, 62),
    "alto": (48, 72),
    "tenor": (45, 69),
    "treble8vb": (47, 71),
    "bass8vb": (26, 50),
}
# Music still fits a clef if it goes this many semitones beyond that range.
_MORE_LEDGER = 4
# What a change of clef must save, in the units of `_ledger`.
_CLEF_CHANGE_COST = 30
# A single line that spans more semitones than this is laid out as chords would be.
_WIDEST_LINE = 36
# Chords within this many semitones are one hand's, or one violin's.
_NARROW = 19
# A guitar's lowest and highest notes, as MIDI pitches.
_GUITAR_RANGE = 40, 83
# A strum has at least this many notes. They are no further apart in semitones, and take at least this long.
_FEWEST_STRUMMED, _WIDEST_STRUM_GAP, _SHORTEST_STRUM_S = 5, 10, 0.012
# Music is a guitar's if this share of its notes are strummed.
_LEAST_STRUMMED_SHARE = 0.2
# Music is mostly a line if fewer than this share of its notes sound at the middle of another.
_MOST_OVERLAPPING = 0.25
# A sung line is written an octave up if a tenth of its MIDI pitches lie below the first of these, or half
# below the second.
_LOWEST_IN_TREBLE = 55, 60
# A line whose median pitch is below this is no tune, and may have the bass clef.
_LOWEST_SUNG_MEDIAN = 45


class Staff(NamedTuple):
    tones: list[Tone]
    clefs: tuple[Clef, ...]
    """The clefs that it may have, the usual one first."""


def staves_of(tones: list[Tone], is_line: bool, instrument: Family | None) -> list[Staff]:
    """Put the notes on one staff if they are a tune, a guitar's or one hand's, and otherwise on two."""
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
    if instrument == "voice" and np.median(pitches) >= _LOWEST_SUNG_MEDIAN:
        is_low = (np.percentile(pitches, (10, 50), method="lower") < _LOWEST_IN_TREBLE).any()
        return [Staff(tones, ("treble8vb" if is_low else "treble",))]
    low, high = np.percentile(pitches, (2, 98), method="nearest")
    fits = {clef: a - _MORE_LEDGER <= low and high <= b + _MORE_LEDGER for clef, (a, b) in _RANGES.items()}
    if high - low <= _WIDEST_LINE and (is_line or (instrument != "keyboard" and _is_mostly_a_line(clear))):
        plain: tuple[Clef, ...] = "treble", "bass"
        choices = plain if any(map(fits.get, plain)) else (*plain, "treble8vb")
        return [Staff(tones, (min(choices, key=lambda clef: _ledger(pitches, clef).sum()),))]
    if instrument is None and _GUITAR_RANGE[0] <= low <= high <= _GUITAR_RANGE[1] and _is_strummed(clear):
        return [Staff(tones, ("treble8vb",))]
    right, left = split_hands(tones)
    if instrument != "keyboard" and (high - low < _NARROW or not play_together(right, left)):
        if low >= _RANGES["treble"][0] - _MORE_LEDGER:
            return [Staff(tones, ("treble",))]
        if high <= _RANGES["bass"][1]:
            return [Staff(tones, ("bass",))]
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


def _is_mostly_a_line(tones: list[Tone]) -> bool:
    """Tell whether the notes are a tune with a few double stops, as a solo on the guitar or violin is."""
    onsets_s, offsets_s = np.array([(tone.onset_s, tone.offset_s) for tone in tones]).T
    middles_s = (onsets_s + offsets_s) / 2
    sounding = np.searchsorted(np.sort(onsets_s), middles_s) - np.searchsorted(np.sort(offsets_s), middles_s)
    return bool(np.mean(sounding > 1) < _MOST_OVERLAPPING)


def _is_strummed(tones: list[Tone]) -> bool:
    """Tell whether many chords are full, close, and swept from one end to the other."""
    strummed = 0
    for chord in (chord for chord in by_start(tones) if len(chord) >= _FEWEST_STRUMMED):
        pitches, onsets_s = np.array([(tone.pitch, tone.onset_s) for tone in chord]).T
        steps_s = np.diff(onsets_s) * np.sign(onsets_s[-1] - onsets_s[0])
        is_swept = steps_s.sum() >= _SHORTEST_STRUM_S and steps_s.min() > -0.1 * steps_s.sum()
        strummed += len(chord) * (is_swept and np.diff(pitches).max() <= _WIDEST_STRUM_GAP)
    return bool(strummed >= _LEAST_STRUMMED_SHARE * len(tones))
