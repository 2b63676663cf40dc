"""A single line's notes and rests, laid against its bar lines."""

from bisect import bisect_right
from collections.abc import Iterator

from notewright.types import Score, ScoreEvent


def barred_events(score: Score) -> Iterator[tuple[int, ScoreEvent]]:
    """Yield each event with its start in sixteenths. Adjacent rests are joined, then split at bar lines.

    Notes stay whole, and silence after the last note is left out.
    """
    lines = bar_lines(score)
    position = silent_from = 0
    for event in score.events:
        if event.pitch_midi is not None:
            while silent_from < position:
                length = min(position, lines[bisect_right(lines, silent_from)]) - silent_from
                yield silent_from, ScoreEvent(None, length)
                silent_from += length
            yield position, event
            silent_from = position + event.sixteenths
        position += event.sixteenths


def bar_lines(score: Score) -> list[int]:
    return score.meter.bar_lines(sum(event.sixteenths for event in score.events)).tolist()


def first_sung_bar(score: Score) -> int:
    """Return the bar line before the first note, in sixteenths."""
    first_note = next((start for start, event in barred_events(score) if event.pitch_midi is not None), 0)
    return int(score.meter.bar_lines(first_note)[-2])
