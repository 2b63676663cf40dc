"""A score cut into the attention paper's segments of whole bars."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass

from notewright.models.attention.decoding import LOWEST_PITCH, PITCHES, in_vocabulary
from notewright.sheets.score_events import bar_lines, barred_events
from notewright.types import Score, ScoreEvent

SILENT = "of rests alone"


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
    return [segment for segment in all_segments(score, bars) if not why_dropped(segment, keep_silent)]


def all_segments(score: Score, bars: int) -> list[Segment]:
    """Return a segment of `bars` bars from every bar line. A note belongs to the bar in which it starts."""
    by_bar: dict[int, list[tuple[int, ScoreEvent]]] = defaultdict(list)
    lines = bar_lines(score)
    for start, event in barred_events(score):
        by_bar[bisect_right(lines, start) - 1].append((start, event))
    segments = []
    for first in range(max(by_bar, default=-1) + 2 - bars):
        if placed := [each for number in range(first, first + bars) for each in by_bar[number]]:
            segments.append(Segment(placed[0][0], tuple(event for _, event in placed)))
    return segments


def why_dropped(segment: Segment, keep_silent: bool = False) -> str | None:
    """Return why a segment is dropped, in words that can follow "segments", or None if it is kept."""
    pitches = segment.pitches
    if not pitches and not keep_silent:
        return SILENT
    if any(pitch >= LOWEST_PITCH + PITCHES for pitch in pitches):
        return "with a note above G5"
    if any(pitch < LOWEST_PITCH for pitch in pitches):
        return "with a note below E2"
    if not all(map(in_vocabulary, segment.events)):
        return "with a note or rest longer than a whole note"
    return None
