"""A score cut into the attention paper's segments of whole bars."""

from collections import defaultdict
from dataclasses import dataclass

from notewright.decoding.symbols import barred_events, in_vocabulary
from notewright.types import Score, ScoreEvent


@dataclass(frozen=True)
class Segment:
    start: int
    """The first event's onset, in sixteenths from the first downbeat."""
    events: tuple[ScoreEvent, ...]

    @property
    def sixteenths(self) -> int:
        return sum(event.sixteenths for event in self.events)

    @property
    def pitches(self) -> list[int]:
        return [event.pitch_midi for event in self.events if event.pitch_midi is not None]


def segments_of(score: Score, bars: int, keep_silent: bool = False) -> list[Segment]:
    """One from every bar line, unless it holds only rests or an event outside the vocabulary.

    A note belongs to the bar in which it starts.
    """
    by_bar: dict[int, list[tuple[int, ScoreEvent]]] = defaultdict(list)
    for start, event in barred_events(score):
        by_bar[start // score.meter.sixteenths_per_bar].append((start, event))
    segments = []
    for first in range(max(by_bar, default=-1) + 2 - bars):
        placed = [each for number in range(first, first + bars) for each in by_bar[number]]
        if placed and all(in_vocabulary(event) for _, event in placed):
            segments.append(Segment(placed[0][0], tuple(event for _, event in placed)))
    return [segment for segment in segments if segment.pitches or keep_silent]
