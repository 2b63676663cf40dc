"""Pairs the played notes with the written ones, and cuts augmented examples from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from datamodules.generated.composition import pick
from datamodules.rhythm.performances import Performance
from notewright.models.rhythm.features import Playing, distances
from notewright.models.rhythm.hand_features import chord_order, hand_features
from notewright.models.rhythm.settings import HANDS
from notewright.sheets.grid import is_compound
from notewright.types import Meter

SPARE_NOTES = 20
"""The most notes that an example drops, as a transcriber would."""
_FURTHEST_BEATS = 0.7
"""A played note further than this from a written one is not paired with it."""
_LEAST_MATCHED = 0.75
"""A performance with a smaller share of paired notes is left out."""
_LONGEST_JOINED_S = 2.6
"""Beats are joined only into beats shorter than this."""


@dataclass(frozen=True, eq=False)
class PairedNotes:
    """A performance in beat time, and how often it is drawn."""

    playing: Playing
    written: np.ndarray
    """Each note's start in beats, or NaN."""
    left: np.ndarray
    """1 for a note of the left hand, 0 for one of the right, or NaN."""
    weight: float


def written_starts(performance: Performance) -> np.ndarray:
    """Return the written start of each played note, in beats, or NaN if the score has no such note.

    The notes of each pitch are paired by least cost. The cost is convex, which keeps them in order.
    """
    playing, score = Playing.of(performance.notes, performance.meter), np.unique(performance.written, axis=0)
    written = np.full(len(playing.start), np.nan)
    for pitch in np.unique(playing.pitch):
        strokes, starts = np.flatnonzero(playing.pitch == pitch), score[score[:, 0] == pitch, 1]
        apart = np.minimum(np.abs(playing.start[strokes, None] - starts), _FURTHEST_BEATS)
        rows, columns = linear_sum_assignment(apart**1.5)
        near = apart[rows, columns] < _FURTHEST_BEATS
        written[strokes[rows[near]]] = starts[columns[near]]
    return written


def pieces_of(performance: Performance) -> Iterator[PairedNotes]:
    """Yield the performance as it is, and as a slower piece whose beats are two or three of its own."""
    notes, meter = performance.notes, performance.meter
    if not len(notes) or not performance.written:
        return
    written, playing = written_starts(performance), Playing.of(notes, meter)
    if np.isfinite(written).mean() < _LEAST_MATCHED:  # Its labels or its repeats are not the score's.
        return
    weight = len(notes) ** 0.6
    hands = map(performance.hands.get, zip(playing.pitch.astype(int).tolist(), written.tolist(), strict=True))
    left = np.array([HANDS.index(hand) if hand else np.nan for hand in hands], np.float32)
    yield PairedNotes(playing, written, left, weight)
    joined = 3 if meter.time_signature[0] == 3 else 2
    if not is_compound(meter) and joined * np.median(playing.beat_s) < _LONGEST_JOINED_S:
        beats = np.arange(0, max(playing.start[-1], 0) + 2 * joined, joined)
        time_s = meter.time_s(beats * meter.sixteenths_per_beat).tolist()
        slow = Meter(60, (6, 8) if joined == 3 else (4, 4), time_s[0], tuple(time_s))
        yield PairedNotes(Playing.of(notes, slow), written / joined, left, weight / 2)


def passage_of(piece: PairedNotes, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Cut an example at another tempo, played more or less strictly, and with a transcriber's errors.

    `known` is false for a note that is not in the score or on no place: a slip, an ornament, a quintuplet.
    """
    playing, first = piece.playing, rng.integers(len(piece.written) - count - SPARE_NOTES)
    kept = first + rng.permutation(count + pick(rng, (0, 0, 5, SPARE_NOTES)))[:count]
    beat_s, start = playing.beat_s[kept] * rng.lognormal(0, 0.15), playing.start[kept]
    looseness = rng.uniform(0.6, 1.25) if rng.random() < 0.85 else rng.uniform(0, 0.6)
    start = start + np.nan_to_num(start - piece.written[kept]) * (looseness - 1)
    start += rng.normal(rng.normal(0, 0.006), rng.uniform(0, 0.012), count) / beat_s
    order = np.argsort(start)
    kept, shift = kept[order], rng.integers(-6, 7)
    heard = replace(
        playing,
        start=start[order],
        length=playing.length[kept] * rng.lognormal(rng.uniform(-0.4, 0.1), rng.uniform(0, 0.6), count),
        beat_s=beat_s[order],
        pitch=playing.pitch[kept] + shift,
        velocity=(playing.velocity[kept] + rng.normal(0, 5, count)) * pick(rng, (0, 0.7, 1, 1, 1.4)),
    )
    off_place = np.abs(distances(piece.written[kept]))
    onset_s = np.cumsum(np.diff(heard.start, prepend=heard.start[0]) * heard.beat_s)
    by_chord = chord_order(onset_s, heard.pitch)
    # The staff depends on the register, so the hands' example is transposed only half as far.
    columns = onset_s, heard.length * heard.beat_s, heard.pitch - int(shift / 2), heard.velocity
    return {
        "features": heard.features(),
        "distances": distances(heard.start).astype(np.float32),
        "place": off_place.argmin(axis=1),
        "known": off_place.min(axis=1) < 0.002,
        "hand_features": hand_features(*(column[by_chord] for column in columns)),
        "left": piece.left[kept][by_chord],
    }
