"""Splits keyboard music between the two hands, by a beam search over its chords."""

from __future__ import annotations

from typing import NamedTuple

from notewright.sheets.tones import Tone, by_start

# How many partial solutions survive each chord.
_BEAM = 6
# Each hand prefers its own side of middle C, and spans an octave without strain.
_MIDDLE_C, _REACH = 60, 12
# Hands that come within this many semitones are in each other's way, at this cost for each semitone.
_APART, _CROWDING_COST = 6, 0.5


class _Hand(NamedTuple):
    centre: float
    """A running mean of the pitches that it has played."""
    last_s: float
    low: int
    high: int


class _Path(NamedTuple):
    cost: float
    left: _Hand
    right: _Hand
    split: int
    """How many of the last chord's notes the left hand took."""
    before: _Path | None


def split_hands(tones: list[Tone]) -> tuple[list[Tone], list[Tone]]:
    """Return the right hand's notes, and the left's."""
    chords = by_start(tones)
    paths = [_Path(0, _Hand(50, -100, 50, 50), _Hand(70, -100, 70, 70), 0, None)]
    for chord in chords:
        pitches, now_s = [tone.pitch for tone in chord], chord[0].onset_s
        grown = []
        for split in range(len(chord) + 1):
            lower, upper = pitches[:split], pitches[split:]
            grip = _grip_cost(lower, -1) + _grip_cost(upper, 1)
            for path in paths:
                left, left_cost = _moved(path.left, lower, now_s)
                right, right_cost = _moved(path.right, upper, now_s)
                crowding = _CROWDING_COST * max(0, left.centre + _APART - right.centre)
                cost = path.cost + grip + left_cost + right_cost + crowding
                grown.append(_Path(cost, left, right, split, path))
        grown.sort(key=lambda path: path.cost)
        # Of paths that leave the hands in nearly the same places, only the cheapest is worth keeping.
        distinct: dict[tuple[int, ...], _Path] = {}
        for path in grown:
            distinct.setdefault((path.split, round(path.left.centre / 2), round(path.right.centre / 2)), path)
        paths = list(distinct.values())[:_BEAM]
    rights: list[Tone] = []
    lefts: list[Tone] = []
    path = paths[0]
    for chord in reversed(chords):
        lefts += chord[: path.split]
        rights += chord[path.split :]
        path = path.before or path
    return sorted(rights), sorted(lefts)


def _grip_cost(pitches: list[int], side: int) -> float:
    """Return the cost of a chord in one hand: `side` is -1 for the left, and 1 for the right.

    Wide and full chords cost more, and so do notes on the other side of the keyboard.
    """
    if not pitches:
        return 0
    span, away = pitches[-1] - pitches[0], sum(max(0, side * (_MIDDLE_C - pitch)) for pitch in pitches)
    return max(0, span - _REACH) + 0.05 * span + 0.3 * (len(pitches) - 1) ** 2 + 0.015 * away


def _moved(hand: _Hand, pitches: list[int], now_s: float) -> tuple[_Hand, float]:
    """Move a hand to its next pitches, and return it with the cost. A leap costs less, given more time."""
    if not pitches:
        return hand, 0
    low, high = pitches[0], pitches[-1]
    middle, haste = (low + high) / 2, 1 / (1 + abs(now_s - hand.last_s))
    leap = max(0, abs(middle - hand.centre) - 2)
    stretch = max(0, max(high, hand.high) - min(low, hand.low) - _REACH)
    moved = _Hand(middle + haste * (hand.centre - middle) / 2, now_s, low, high)
    return moved, 0.1 * haste * (leap + haste * stretch)
