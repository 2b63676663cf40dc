"""Splits keyboard music between the two hands, and tells whether music needs two."""

import numpy as np

from notewright.sheets.divisions import rhythm_model
from notewright.sheets.tones import Tone, by_start
from notewright.types import Note, Notes

# What it costs, in nats, for each semitone that a hand's chord spans beyond a tenth.
_REACH, _STRETCH_COST = 16, 0.5
# Music is for two hands if each has the first share of the notes, and the second of those sound against the
# other hand's.
_LEAST_SHARE, _LEAST_TOGETHER = 0.15, 0.5


def split_hands(tones: list[Tone]) -> tuple[list[Tone], list[Tone]]:
    """Return the right hand's notes, and the left's. In each chord, the left hand has the lower ones."""
    played = sorted(tones, key=lambda tone: (tone.onset_s, tone.pitch))
    notes = Notes(Note(tone.onset_s, tone.offset_s, tone.pitch, tone.velocity) for tone in played)
    odds = dict(zip(played, rhythm_model().left_hand(notes).tolist(), strict=True))
    right: list[Tone] = []
    left: list[Tone] = []
    for chord in by_start(tones):
        gains = [
            sum(odds[tone] for tone in chord[:split]) - _stretch(chord[:split]) - _stretch(chord[split:])
            for split in range(len(chord) + 1)
        ]
        split = gains.index(max(gains))
        left += chord[:split]
        right += chord[split:]
    return right, left


def play_together(right: list[Tone], left: list[Tone]) -> bool:
    """Tell whether both hands have a part of their own, and do not only share out one line."""
    fewer, more = sorted((right, left), key=len)
    if not fewer or len(fewer) < _LEAST_SHARE * (len(right) + len(left)):
        return False
    starts, ends = np.array([tone.start for tone in more]), np.maximum.accumulate([tone.end for tone in more])
    middles = np.array([max(tone.start, (tone.start + tone.end) / 2) for tone in fewer])
    latest = np.searchsorted(starts, middles, "right") - 1
    return bool(np.mean((latest >= 0) & (ends[latest] > middles)) >= _LEAST_TOGETHER)


def _stretch(chord: list[Tone]) -> float:
    return _STRETCH_COST * max(chord[-1].pitch - chord[0].pitch - _REACH, 0) if chord else 0
