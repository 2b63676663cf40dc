"""What the network reads of the notes: one row of features for each chord. Harmony is relative to the key."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from notewright.types import Notes

CHORD_S = 0.035
"""Notes that start within this time of a chord's first note belong to it."""
_SPANS_S = np.array([0.25, 0.5, 1.0, 2.0])
"""How far before and after a chord its harmony, bass and loudness are compared."""
_KEY_SPAN_S = 8.0
"""How far before and after a chord its key is estimated."""
_GAPS_S = np.geomspace(0.04, 2.5, 10)
"""The lengths by which the gap between two chords is coded."""
_LAGS = np.array([1, 2, 3, 4, 5, 6, 8, 12, 16])
"""In chords: the lengths of the repeated figures that are looked for."""
_GROUPS = np.array([2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 24, 32, 36, 48])
"""In tatums, the quickest steady note value: the lengths that a beat or a bar may have."""
_TATUM_CHORDS, _GROUPING_CHORDS = 16, 32
"""The chords on each side over which the tatum and the autocorrelations are measured."""
_PULSES_S = np.geomspace(0.15, 4.0, 32)
_PULSE_CYCLES = 2.5
"""The periods of the tempogram, and about how many of each its window holds on either side."""
_MAJOR_SCALE = np.array([1.3, -1, 0.7, -1, 1, 0.6, -0.8, 1.2, -0.8, 0.8, -0.8, 0.5])
"""How much each degree speaks for a major key, or its relative minor."""
KEYS = np.stack([np.roll(_MAJOR_SCALE, tonic) for tonic in range(12)], axis=1)
# The registers in which the notes of a chord are counted, from C1.
_OCTAVES = 6


@dataclass(frozen=True, eq=False)
class Chords:
    """Notes that start together, from arrays in order of onset."""

    time_s: np.ndarray
    first: np.ndarray
    """The index of each chord's first note."""
    of_note: np.ndarray
    """The index of each note's chord."""

    @classmethod
    def of(cls, onset_s: np.ndarray) -> "Chords":
        following, firsts = np.searchsorted(onset_s, onset_s + CHORD_S, "right").tolist(), [0]
        while following[firsts[-1]] < len(onset_s):
            firsts.append(following[firsts[-1]])
        first = np.array(firsts)
        counts = np.diff(first, append=len(onset_s))
        return cls(np.add.reduceat(onset_s, first) / counts, first, np.repeat(np.arange(len(first)), counts))

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, self.first)

    def highest(self, values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, self.first)

    def histogram(self, classes: np.ndarray, count: int, weights: np.ndarray | None = None) -> np.ndarray:
        cells = self.of_note * count + classes
        return np.bincount(cells, weights, len(self.first) * count).reshape(-1, count)

    def sums_around(self, values: np.ndarray, spans_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sum `values` over each span before a chord, and over each span that starts with it."""
        totals = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
        # A little less than the span, so that a steady pulse does not fall on the edge.
        starts, ends = (np.searchsorted(self.time_s, self.time_s[:, None] + s * spans_s) for s in (-1.1, 0.9))
        return totals[:-1, None] - totals[starts], totals[ends] - totals[:-1, None]


def note_table(notes: Notes) -> np.ndarray:
    """Return the rows that `chord_features` takes."""
    return np.column_stack([notes.onset_s, notes.offset_s, notes.pitch_midi, notes.velocity])


class ChordFeatures(NamedTuple):
    """Each has a row for each chord."""

    time_s: np.ndarray
    features: np.ndarray
    """(chords, FEATURES), each within a few units of 0."""


def chord_features(notes: np.ndarray) -> ChordFeatures:
    """Group the notes into chords, and describe each.

    Args:
        notes: At least one row of onset, offset, MIDI pitch and velocity, in order of onset.
    """
    onset_s, offset_s, pitch, velocity = notes.T[:4]
    chords, pitch = Chords.of(onset_s), np.rint(pitch).astype(np.int64)
    length_s = (offset_s - onset_s).clip(0.03, 4)
    bass, top = chords.lowest(pitch), chords.highest(pitch)
    size = np.diff(chords.first, append=len(pitch))
    gaps_s = np.diff(chords.time_s, prepend=-np.inf, append=np.inf).clip(0.02, 4)
    lengths_s = [
        chords.highest(length_s * kept)
        for kept in (1, pitch == bass[chords.of_note], pitch == top[chords.of_note])
    ]
    chroma = chords.histogram(pitch % 12, 12, np.sqrt(length_s))
    loudness = chords.highest(velocity) / 12
    weight = np.sqrt(chroma.sum(axis=1))
    own = np.column_stack([loudness, bass / 8, top / 8, 2 * weight, np.log(lengths_s[0]), np.log(gaps_s[1:])])
    contrasts = _contrasts(chords, own)
    harmony, change = _harmony(chords, chroma, bass)
    ends_s = np.sort(offset_s)
    ended, ending = (np.searchsorted(ends_s, chords.time_s + by_s) for by_s in (-0.08, 0.08))
    accent = np.maximum(change + 0.4 * (contrasts[:, -1, 3] - contrasts[:, -1, 1] + contrasts[:, -1, 4]), 0)
    columns = [
        *(_gap_code(gap_s) for gap_s in (gaps_s[:-1], gaps_s[1:])),
        np.tanh(2 * np.log(gaps_s[1:] / gaps_s[:-1])),
        *(np.log(each) + 1 for each in lengths_s),
        *(np.tanh(np.log(each / gaps_s[1:])) for each in lengths_s),
        np.log(size),
        (bass - 55) / 12,
        (top - 68) / 12,
        *(np.tanh(np.diff(line, prepend=line[0]) / reach) for line in (bass, top) for reach in (2, 10)),
        np.log1p(ending - ended),
        np.log1p(np.maximum(chords.first - ending, 0)),
        np.sqrt(chords.histogram(((pitch - 24) // 12).clip(0, _OCTAVES - 1), _OCTAVES)),
        contrasts.reshape(len(bass), -1),
        harmony,
        _repetition(bass, top, gaps_s[1:]),
        _grouping(bass, top, unit(chroma), accent, gaps_s[1:]),
        _pulses(chords.time_s, np.stack([weight, accent**2])),
    ]
    return ChordFeatures(chords.time_s, np.column_stack(columns).astype(np.float32))


def _gap_code(gap_s: np.ndarray) -> np.ndarray:
    """A gap's logarithm, and its nearness to each of `_GAPS_S`."""
    nearness = np.maximum(1 - abs(np.log(gap_s[:, None] / _GAPS_S)) / np.log(_GAPS_S[1] / _GAPS_S[0]), 0)
    return np.column_stack([np.log(gap_s) + 1.5, 2 * nearness])


def _contrasts(chords: Chords, values: np.ndarray) -> np.ndarray:
    """(chords, spans, values): how far each value stands out from its mean over the chords nearby."""
    counted = np.column_stack([values, np.ones(len(values))])
    sums = np.add(*chords.sums_around(counted, _SPANS_S[1::2]))
    return (values[:, None] - sums[..., :-1] / sums[..., -1:]).clip(-4, 4)


def _harmony(chords: Chords, chroma: np.ndarray, bass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how the harmony changes at a chord and lies in the key, and the change as one figure."""
    before, after = chords.sums_around(chroma, np.append(_SPANS_S, _KEY_SPAN_S))
    tonic = ((before[:, -1] + after[:, -1]) @ KEYS).argmax(axis=1)
    before, after, own = unit(before[:, :-1]), unit(after[:, :-1]), unit(chroma)
    change = 1 - np.einsum("csp,csp->cs", before, after)
    rows, steps = np.arange(len(bass))[:, None], np.arange(12)
    columns = [
        3 * change - 1.5,
        *(2 * np.einsum("csp,cp->cs", each, own) - 1 for each in (before, after)),
        *(2 * each[rows[:, 0], :, bass % 12] for each in (before, after)),
        2 * own[rows, (tonic[:, None] + steps) % 12],
        2 * after[rows, 1, (bass[:, None] + steps) % 12],
    ]
    return np.column_stack(columns), change[:, 1:3].mean(axis=1)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(np.einsum("...p,...p->...", vectors, vectors) + 1e-6)[..., None]


def _repetition(bass: np.ndarray, top: np.ndarray, gap_s: np.ndarray) -> np.ndarray:
    """For each lag, how like the chord that far back is in pitch, and in its step and rhythm."""
    earlier = np.maximum(np.arange(len(bass))[:, None] - _LAGS, 0)
    step = np.tanh(np.diff(bass + top, prepend=0) / 6)
    pitch_apart = np.minimum(abs(bass[:, None] - bass[earlier]), abs(top[:, None] - top[earlier]))
    shape_apart = abs(step[:, None] - step[earlier]) + abs(np.log(gap_s[:, None] / gap_s[earlier]))
    return 2 * np.exp(-np.column_stack([pitch_apart / 1.5, 2 * shape_apart])) - 0.5


def _grouping(
    bass: np.ndarray, top: np.ndarray, chroma: np.ndarray, accent: np.ndarray, gap_s: np.ndarray
) -> np.ndarray:
    """Autocorrelations of the contour, harmony, accents and rhythm, which tell twos from threes.

    Their lags are counted in tatums rather than seconds, so that rubato does not blur them.
    """
    timed = gap_s > 0.065  # Shorter gaps are within a rolled chord or an ornament.
    rate = moving_mean(timed / gap_s**2, _TATUM_CHORDS) + 1e-3
    tatum_s = (moving_mean(timed / gap_s, _TATUM_CHORDS) + 1e-3) / rate
    position = np.append(0, np.rint(gap_s / tatum_s).cumsum()[:-1])
    earlier = np.searchsorted(position, position - _GROUPS[:, None]).T
    found = position[earlier] == position[:, None] - _GROUPS
    steps = np.tanh(np.diff([bass, top], prepend=64) / 3).T
    accents = np.column_stack([accent, np.log(gap_s / tatum_s).clip(0, 1.5)])
    correlations = [moving_mean(found.astype(np.float32), _GROUPING_CHORDS)]
    for values in steps, chroma, accents:
        centred = (values - moving_mean(values, _GROUPING_CHORDS)).astype(np.float32)
        products = np.einsum("cgv,cv->cg", centred[earlier], centred) * found
        power = moving_mean(np.square(centred).sum(axis=1), _GROUPING_CHORDS)
        correlations.append(moving_mean(products, _GROUPING_CHORDS) / (power[:, None] + 0.02))
    correlations[0] -= correlations[0].mean(axis=1, keepdims=True)
    return np.column_stack([np.log(tatum_s) + 1.7, *(np.tanh(4 * each) * 1.5 for each in correlations)])


def moving_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """Average the rows within `reach` of each row."""
    totals = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    rows = np.arange(len(values))
    starts, ends = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values))
    return ((totals[ends] - totals[starts]).T / (ends - starts)).T


def _pulses(time_s: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A Fourier tempogram at each chord: the strength of each pulse nearby, and the chord's phase in it."""
    angles = (2 * np.pi * (time_s[:, None] / _PULSES_S % 1)).astype(np.float32)
    cosine, sine = np.cos(angles), np.sin(angles)
    starts, ends = (
        np.searchsorted(time_s, time_s + reach_s[:, None]).T * len(_PULSES_S) + np.arange(len(_PULSES_S))
        for reach_s in np.outer([-1, 1], _PULSE_CYCLES * _PULSES_S + 0.5)
    )
    terms = np.stack([cosine, sine, np.ones_like(sine)])[:, None] * weights[:, :, None].astype(np.float32)
    # Two passes of a moving sum make a tapered window.
    for _ in range(2):
        totals = np.zeros((3, len(weights), len(time_s) + 1, len(_PULSES_S)), np.float32)
        np.cumsum(terms, axis=2, out=totals[:, :, 1:])
        flat = totals.reshape(3, len(weights), -1)
        terms = flat.take(ends, axis=2) - flat.take(starts, axis=2)
    real, imaginary = 3 * terms[:2] / (np.maximum(terms[2], 0) + 1)
    return np.concatenate([*(real * cosine + imaginary * sine), *(real * sine - imaginary * cosine)], axis=1)


FEATURES = chord_features(np.array([[0.0, 1.0, 60.0, 80.0]])).features.shape[1]
