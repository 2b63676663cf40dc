"""Error rates between two sequences of score events, as fractions. They can exceed 1."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from notewright.sheets.score_events import barred_events, first_sung_bar
from notewright.types import Score, ScoreEvent

_RATES = ("ner", "per", "ver")


def edit_distance(reference: Sequence[Hashable], estimate: Sequence[Hashable]) -> int:
    """Return the fewest substitutions, deletions and insertions that turn one sequence into the other."""
    numbers: dict[Hashable, int] = {}
    estimated = np.array([numbers.setdefault(item, len(numbers)) for item in estimate], np.int64)
    row = columns = np.arange(len(estimate) + 1)
    for item in reference:
        substituted = row[:-1] + (estimated != numbers.get(item, -1))
        row = np.concatenate([row[:1] + 1, np.minimum(row[1:] + 1, substituted)])
        row = np.minimum.accumulate(row - columns) + columns  # Runs of insertions.
    return int(row[-1])


def error_rates(reference: Sequence[ScoreEvent], estimate: Sequence[ScoreEvent]) -> dict[str, float]:
    """Return the error rates of notes (NER), pitches (PER) and values (VER), each aligned on its own."""
    if not reference:
        return {}
    edits = (
        edit_distance(reference, estimate),
        edit_distance([e.pitch_midi for e in reference], [e.pitch_midi for e in estimate]),
        edit_distance([e.sixteenths for e in reference], [e.sixteenths for e in estimate]),
    )
    rates = {name: count / len(reference) for name, count in zip(_RATES, edits, strict=True)}
    return rates | {"events": len(reference)}


def score_error_rates(reference: Score, estimate: Score) -> dict[str, float]:
    """Return the error rates of whole scores, without the rests before the first note's bar or at the end."""
    return error_rates(_sung_part(reference), _sung_part(estimate))


def pooled(rows: Sequence[Mapping[str, float]], prefix: str = "") -> dict[str, float]:
    """Divide all the edits by all the reference events, so that a long recording counts for more.

    `prefix` starts the names of the rates to pool, and of their count of events.
    """
    counted = [(row, events) for row in rows if (events := row.get(f"{prefix}events"))]
    total = sum(events for _, events in counted)
    names = [prefix + name for name in _RATES if total]
    return {name: sum(row[name] * events for row, events in counted) / total for name in names}


def _sung_part(score: Score) -> list[ScoreEvent]:
    first_bar_line = first_sung_bar(score)
    return [event for start, event in barred_events(score) if start >= first_bar_line]
