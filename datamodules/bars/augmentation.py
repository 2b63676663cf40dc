"""Variations of a passage: another metre, another timing, and a transcriber's errors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from datamodules.bars.barred_notes import OFFSET, ONSET, PART, PITCH, VELOCITY, BarredNotes
from datamodules.generated.composition import pick
from notewright.models.metre.sound import Sound
from notewright.types import NO_BEATS


class _Cut(NamedTuple):
    """Makes one new bar of some old ones, by keeping some of their steps. Each step becomes a beat."""

    bars: int
    steps_per_beat: int
    kept: Sequence[int]


_CUTS = {
    2: [_Cut(2, 2, range(7)), _Cut(3, 1, range(5))],
    3: [_Cut(2, 1, range(5)), _Cut(2, 1, (0, 1, 3, 4, 5)), _Cut(1, 2, range(5))],
    4: [
        *(_Cut(1, 1, kept) for kept in ((0, 1, 2), (0, 1, 2), (0, 1, 3))),
        *(_Cut(2, 1, kept) for kept in ((0, 1, 2, 4, 5), (0, 1, 2, 3, 7), (0, 1, 2, 6, 7), range(7))),
        *(_Cut(1, 2, kept) for kept in (range(7), range(7), range(7), (0, 1, 2, 4, 5, 6, 7))),
    ],
}
"""By the beats in an old bar."""
_EIGHTHS_S = 0.16, 0.36
"""The eighths that may become the beats of 5/8 or 7/8."""
# In this share of the passages, only the start or the end is cut.
_METRE_CHANGE_SHARE = 0.35
_EARLY_SHARE = 0.1
"""A note that is this share of a step early still belongs to it."""
# A beat may get a fermata if no note starts further than this from its ends.
_ON_BEAT_S = 0.07


def in_another_metre(passage: BarredNotes, rng: np.random.Generator) -> BarredNotes:
    """Cut beats out of every bar, to make 3, 5 or 7 of it. Sometimes the metre changes on the way.

    The idea is that of Morais et al., "Skip That Beat", 2024. A passage that has no one simple metre is
    returned as it is.
    """
    downbeats = np.flatnonzero(passage.place == 1)
    lengths = np.diff(downbeats)
    if len(lengths) < 4 or np.ptp(lengths) or lengths[0] not in _CUTS or passage.is_compound:
        return passage
    bars, steps, kept = pick(rng, _CUTS[lengths[0]])
    counts = np.arange(downbeats[0] * steps, (len(passage.beat_s) - 1) * steps + 1)
    edges_s = np.interp(counts / steps, np.arange(len(passage.beat_s)), passage.beat_s)
    steps_s = np.diff(edges_s)
    if steps > 1 and not _EIGHTHS_S[0] < np.median(steps_s) < _EIGHTHS_S[1]:
        return passage
    new_bar, within = np.divmod(np.arange(len(counts)), bars * steps * lengths[0])
    keep, place = np.isin(within, kept), np.searchsorted(kept, within) + 1
    if steps == 1 and rng.random() < _METRE_CHANGE_SHARE:
        unchanged = (new_bar <= rng.integers(new_bar[-1] + 1)) == (rng.random() < 0.5)
        keep, place = keep | unchanged, np.where(unchanged, passage.place[counts], place)

    onset_s = passage.notes[:, ONSET]
    step = np.searchsorted(edges_s[:-1] - _EARLY_SHARE * steps_s, onset_s) - 1
    inside = (step >= 0) & keep[step] & (onset_s < edges_s[-1])
    if not inside.any():
        return passage
    notes, moved_s = passage.notes[inside], np.append(0, np.cumsum(steps_s * keep[:-1]))
    notes[:, ONSET] += (moved_s - edges_s)[step[inside]]
    notes[:, OFFSET] = np.maximum(np.interp(notes[:, OFFSET], edges_s, moved_s), notes[:, ONSET] + 0.05)
    if sound := passage.sound:
        step = np.searchsorted(edges_s[:-1] - _EARLY_SHARE * steps_s, sound.time_s) - 1
        inside = (step >= 0) & keep[step]
        time_s = (sound.time_s + (moved_s - edges_s)[step])[inside]
        sound = Sound(np.maximum.accumulate(time_s), sound.frames[inside])
    notes = notes[np.argsort(notes[:, ONSET])]
    return replace(passage, notes=notes, beat_s=moved_s[keep], place=place[keep], sound=sound)


def syllables(count: int, rng: np.random.Generator) -> BarredNotes:
    """Make the notes that a transcriber finds in speech: a narrow line at irregular times, without beats."""
    steps_s = rng.uniform(0.17, 0.35) * rng.lognormal(0, rng.uniform(0.25, 0.6), count)
    pauses_s = rng.exponential(0.5, count) * (rng.random(count) < rng.uniform(0.05, 0.3))
    onset_s = np.append(0, np.cumsum(steps_s + pauses_s)[:-1])
    offset_s = onset_s + steps_s * rng.uniform(0.4, 0.95, count)
    pitch = rng.uniform(45, 62) + rng.normal(0, rng.uniform(0.4, 3), count)
    notes = np.column_stack([onset_s, offset_s, pitch, rng.normal(90, 8, count), np.zeros(count)])
    return BarredNotes(notes, NO_BEATS.time_s, NO_BEATS.place, False)


def retimed(passage: BarredNotes, rng: np.random.Generator) -> BarredNotes:
    """Play it at another tempo, and sometimes steadier, more freely, with a new tempo or with fermatas."""
    logs = np.log(np.diff(passage.beat_s))
    count, beats = len(logs), np.arange(len(logs))
    if rng.random() < 0.15:
        logs = np.convolve(np.pad(logs, 4, "edge"), np.full(9, 1 / 9), "valid")
    elif rng.random() < 0.15:
        drift = np.interp(beats / 4, beats, rng.normal(0, rng.uniform(0, 0.08), count))
        logs = logs + drift + rng.normal(0, 0.02, count)
    if rng.random() < 0.08:
        logs = logs + (beats >= rng.integers(count)) * rng.uniform(-0.35, 0.35)
    if rng.random() < 0.15:
        onset_s = passage.notes[:, ONSET]
        after_start = np.searchsorted(onset_s, passage.beat_s[:-1] + _ON_BEAT_S)
        is_held = after_start == np.searchsorted(onset_s, passage.beat_s[1:] - _ON_BEAT_S)
        logs = logs + (is_held & (rng.random(count) < 0.06)) * rng.uniform(0.35, 1.1, count)
    return passage.with_beats_at(np.append(0, np.exp(logs + rng.normal(0, 0.11)).cumsum()))


def misheard(passage: BarredNotes, rng: np.random.Generator) -> BarredNotes:
    """Transpose the notes, and give them a transcriber's errors: many in an ensemble, few in a solo."""
    notes, part = passage.notes.copy(), passage.notes[:, PART].astype(np.int64)
    notes[:, VELOCITY] += rng.normal(0, 8, part.max() + 1)[part]
    severity = rng.random() if np.count_nonzero(np.bincount(part)) > 2 else pick(rng, (0, 0.1, 0.2, 0.3, 0.5))
    severity *= 0.5 if passage.is_transcribed else 1
    notes = _with_false_notes(_without_faint_notes(notes, severity, rng), severity, rng)
    count, length_s = len(notes), np.maximum(notes[:, OFFSET] - notes[:, ONSET], 0.03)
    length_s **= 1 - severity * rng.uniform(0, 0.6)
    length_s *= rng.lognormal(-severity * rng.uniform(0, 0.7), 0.05 + 0.6 * severity, count)
    notes[:, ONSET] += rng.normal(0, rng.uniform(0, 0.006) + severity * rng.uniform(0, 0.025), count)
    notes[:, OFFSET] = notes[:, ONSET] + np.minimum(length_s, rng.uniform(1, 6))
    notes[:, PITCH] += rng.integers(-6, 7)
    notes[:, VELOCITY] += rng.normal(0, 2 + 12 * severity, count)
    # Some models and files give every note the same velocity.
    notes[:, VELOCITY] *= pick(rng, (0, 0.6, 0.8, 1, 1, 1, 1.3))
    return replace(passage, notes=notes[np.argsort(notes[:, ONSET])])


def _without_faint_notes(notes: np.ndarray, severity: float, rng: np.random.Generator) -> np.ndarray:
    length_s = (notes[:, OFFSET] - notes[:, ONSET]).clip(0.03, 0.4)
    salience = notes[:, VELOCITY] / 25 + np.log(length_s) / 2 + rng.normal(0, 1, len(notes))
    return notes[np.argsort(salience)[int(len(notes) * severity * rng.uniform(0.1, 0.7)) :]]


def _with_false_notes(notes: np.ndarray, severity: float, rng: np.random.Generator) -> np.ndarray:
    """Add overtones that start with a note, and second onsets while it sounds."""
    false = notes[rng.random(len(notes)) < severity * rng.uniform(0, 0.35)]
    count = len(false)
    is_late = rng.random(count) < 0.6
    false[:, ONSET] += is_late * rng.random(count) * (false[:, OFFSET] - false[:, ONSET]).clip(0, 1)
    false[:, OFFSET] = false[:, ONSET] + rng.lognormal(-1.7, 0.5, count)
    near, overtone = rng.choice([0, 0, 1, -1, 2, -2, 12], count), rng.choice([12, -12, 19, 24], count)
    false[:, PITCH] += np.where(is_late, near, overtone)
    false[:, VELOCITY] -= 12
    return np.concatenate([notes, false])
