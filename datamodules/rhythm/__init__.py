"""Passages of played notes, with the place in the beat at which each is written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from datamodules.generated.composition import pick
from datamodules.rhythm.performances import Performance
from notewright.sheets.grid import is_compound
from notewright.sheets.playing import Playing, distances
from notewright.types import Meter

UNKNOWN = -100
"""The target of a note that is not in the score, or on no place: a slip, an ornament, a quintuplet."""

_FURTHEST_BEATS = 0.7
_LEAST_MATCHED = 0.75
_LONGEST_JOINED_S = 2.6
_MOST_DROPPED = 20


@dataclass(frozen=True, eq=False)
class Piece:
    playing: Playing
    written: np.ndarray
    """Each note's start in beats, or NaN."""
    weight: float


def written_starts(performance: Performance) -> np.ndarray:
    """Each key's strokes are paired with its written notes. A convex cost keeps them in order."""
    playing, score = Playing.of(performance.notes, performance.meter), np.unique(performance.written, axis=0)
    written = np.full(len(playing.start), np.nan)
    for pitch in np.unique(playing.pitch):
        strokes, starts = np.flatnonzero(playing.pitch == pitch), score[score[:, 0] == pitch, 1]
        apart = np.minimum(np.abs(playing.start[strokes, None] - starts), _FURTHEST_BEATS)
        rows, columns = linear_sum_assignment(apart**1.5)
        near = apart[rows, columns] < _FURTHEST_BEATS
        written[strokes[rows[near]]] = starts[columns[near]]
    return written


def pieces_of(performance: Performance, weight: float = 1.0) -> Iterator[Piece]:
    """As it is, and with its beats joined in twos or threes, which makes a slow piece of a fast one."""
    notes, meter = performance.notes, performance.meter
    if not len(notes) or not performance.written:
        return
    written, playing = written_starts(performance), Playing.of(notes, meter)
    if np.isfinite(written).mean() < _LEAST_MATCHED:  # Its labels or its repeats are not the score's.
        return
    weight *= len(notes) ** 0.6
    yield Piece(playing, written, weight)
    joined = 3 if meter.time_signature[0] == 3 else 2
    if not is_compound(meter) and joined * np.median(playing.beat_s) < _LONGEST_JOINED_S:
        beats = np.arange(0, max(playing.start[-1], 0) + 2 * joined, joined)
        time_s = meter.time_s(beats * meter.sixteenths_per_beat).tolist()
        slow = Meter(60, (6, 8) if joined == 3 else (4, 4), time_s[0], tuple(time_s))
        yield Piece(Playing.of(notes, slow), written / joined, weight / 2)


def batches(
    pieces: Sequence[Piece], size: int, notes: int, rng: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    """Features, distances and targets, without end."""
    pieces = [piece for piece in pieces if len(piece.written) > notes + _MOST_DROPPED]
    weights = np.array([piece.weight for piece in pieces])
    while True:
        drawn = rng.choice(len(pieces), size, p=weights / weights.sum())
        yield [np.stack(each) for each in zip(*(_passage(pieces[n], notes, rng) for n in drawn), strict=True)]


def _passage(piece: Piece, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """At another tempo, looser or stricter, and with the errors of a transcription."""
    playing, first = piece.playing, rng.integers(len(piece.written) - count - _MOST_DROPPED)
    kept = first + rng.permutation(count + pick(rng, (0, 0, 5, _MOST_DROPPED)))[:count]
    beat_s, start = playing.beat_s[kept] * rng.lognormal(0, 0.15), playing.start[kept]
    looseness = rng.uniform(0.6, 1.25) if rng.random() < 0.85 else rng.uniform(0, 0.6)
    start = start + np.nan_to_num(start - piece.written[kept]) * (looseness - 1)
    start += rng.normal(rng.normal(0, 0.006), rng.uniform(0, 0.012), count) / beat_s
    order = np.argsort(start)
    kept = kept[order]
    heard = replace(
        playing,
        start=start[order],
        length=playing.length[kept] * rng.lognormal(rng.uniform(-0.4, 0.1), rng.uniform(0, 0.6), count),
        beat_s=beat_s[order],
        pitch=playing.pitch[kept] + rng.integers(-6, 7),
        velocity=(playing.velocity[kept] + rng.normal(0, 5, count)) * pick(rng, (0, 0.7, 1, 1, 1.4)),
    )
    off_place = np.abs(distances(piece.written[kept]))
    targets = np.where(off_place.min(axis=1) < 0.002, off_place.argmin(axis=1), UNKNOWN)
    return heard.features(), distances(heard.start).astype(np.float32), targets
