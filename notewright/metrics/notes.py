"""Note scores by mir_eval: onsets within 50 ms, pitch within 50 cents, offsets within 20% or 50 ms."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress

import numpy as np
from mir_eval import multipitch, transcription, util

from notewright.metrics.tuning import in_tuning_of
from notewright.types import Notes, midi_to_hz

GRID_S = 0.01
_ONSET_TOLERANCE_S = 0.05
# A share of the range of the reference's velocities, as in Hawthorne et al. (2018).
_VELOCITY_TOLERANCE = 0.1
# Long recordings are matched in pieces of about this many notes, which bounds time and memory.
_NOTES_PER_PIECE = 400

Matcher = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], list[tuple[int, int]]]
_MATCHERS: dict[str, Matcher] = {
    "onset": lambda reference, _, estimate, __: transcription.match_note_onsets(reference, estimate),
    "onset_pitch": partial(transcription.match_notes, offset_ratio=None),
    "onset_pitch_offset": transcription.match_notes,
}


def intervals(notes: Notes) -> np.ndarray:
    return np.stack([notes.onset_s, notes.offset_s], axis=1)


def note_scores(reference: Notes, estimate: Notes) -> dict[str, float]:
    """Return the F1 of onsets, of onsets with pitch (Fno), and of onsets with pitch and offset (F)."""
    return {name: note_f1(reference, estimate, name) for name in _MATCHERS}


def note_f1(reference: Notes, estimate: Notes, criterion: str) -> float:
    if not len(reference) or not len(estimate):
        return 0.0
    matches = len(matched_notes(reference, estimate, criterion))
    return float(util.f_measure(matches / len(estimate), matches / len(reference)))


def further_note_scores(reference: Notes, estimate: Notes) -> dict[str, float]:
    """Return what `note_scores` leaves out: frame F1, F1 with velocity, and each F1's precision and recall.

    Velocity is scored only if the reference's velocities vary, since labels without any all have the default.
    """
    matches = {name: matched_notes(reference, estimate, name) for name in _MATCHERS}
    if len(reference) and np.ptp(reference.velocity):
        for name in "onset_pitch", "onset_pitch_offset":
            matches[f"{name}_velocity"] = _with_right_velocity(reference, estimate, matches[name])
    counts = {"frame": _frame_counts(reference, estimate)}
    counts |= {name: (len(pairs), len(reference), len(estimate)) for name, pairs in matches.items()}
    f1: dict[str, float] = {}
    ratios: dict[str, float] = {}
    for name, (hits, wanted, found) in counts.items():
        precision, recall = hits / max(found, 1), hits / max(wanted, 1)
        ratios |= {f"{name}_precision": precision, f"{name}_recall": recall}
        if name not in _MATCHERS:
            f1["frame_f1" if name == "frame" else name] = float(util.f_measure(precision, recall))
    return f1 | ratios


def _with_right_velocity(
    reference: Notes, estimate: Notes, pairs: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Keep the matches that `mir_eval.transcription_velocity` would, without its quadratic matching.

    The reference's velocities are scaled to span 0 to 1, and the estimate's are fitted to them by a line.
    """
    if not pairs:
        return []
    first, second = np.transpose(pairs)
    wanted = (reference.velocity[first] - reference.velocity.min()) / np.ptp(reference.velocity)
    found = np.column_stack([estimate.velocity[second], np.ones(len(pairs))])
    errors = found @ np.linalg.lstsq(found, wanted, rcond=None)[0] - wanted
    return list(compress(pairs, np.abs(errors) < _VELOCITY_TOLERANCE))


def matched_notes(reference: Notes, estimate: Notes, criterion: str) -> list[tuple[int, int]]:
    """Return the pairs of notes that match, as indices into the reference and the estimate."""
    if not len(reference) or not len(estimate):
        return []
    reference = in_tuning_of(reference, estimate)
    wanted, found = intervals(reference), intervals(estimate)
    wanted_hz, found_hz = midi_to_hz(reference.pitch_midi), midi_to_hz(estimate.pitch_midi)
    return [
        (int(left.start + first), int(right.start + second))
        for left, right in _independent_pieces(reference.onset_s, estimate.onset_s)
        for first, second in _MATCHERS[criterion](
            wanted[left], wanted_hz[left], found[right], found_hz[right]
        )
    ]


def frame_accuracy(reference: Notes, estimate: Notes) -> float:
    """Return TP / (TP + FP + FN) of the sounding pitches on a 10 ms grid."""
    hits, wanted, found = _frame_counts(reference, estimate)
    return hits / max(wanted + found - hits, 1)


def _frame_counts(reference: Notes, estimate: Notes) -> tuple[int, int, int]:
    """Count the sounding pitches of all frames: those that match, the reference's and the estimate's."""
    frames = int(max(reference.offset_s.max(initial=0), estimate.offset_s.max(initial=0)) / GRID_S) + 1
    # The sounding pitches change only at note edges, so each stretch between two is matched once.
    edges = [_grid(times) for notes in (reference, estimate) for times in (notes.onset_s, notes.offset_s)]
    starts = np.unique(np.concatenate([[0], *edges]))
    lengths = np.diff(starts, append=frames + 1)
    wanted, found = _sounding(in_tuning_of(reference, estimate), starts), _sounding(estimate, starts)
    return (
        int(multipitch.compute_num_true_positives(wanted, found) @ lengths),
        int(multipitch.compute_num_freqs(wanted) @ lengths),
        int(multipitch.compute_num_freqs(found) @ lengths),
    )


def _grid(time_s: np.ndarray) -> np.ndarray:
    return np.ceil(np.round(time_s / GRID_S, 6)).astype(np.int64)


def _sounding(notes: Notes, frames: np.ndarray) -> list[np.ndarray]:
    pitches: list[list[float]] = [[] for _ in frames]
    first, last = (np.searchsorted(frames, _grid(times)) for times in (notes.onset_s, notes.offset_s))
    for start, end, pitch in zip(first, last, notes.pitch_midi, strict=True):
        for index in range(start, end):
            pitches[index].append(pitch)
    return [np.array(sounding) for sounding in pitches]


def _independent_pieces(reference_s: np.ndarray, estimate_s: np.ndarray) -> Iterator[tuple[slice, slice]]:
    """Cut at gaps between onsets that no match can span, since mir_eval's matching is quadratic."""
    onsets = np.sort(np.concatenate([reference_s, estimate_s]))
    after_gap = np.flatnonzero(np.diff(onsets) > _ONSET_TOLERANCE_S + 1e-3) + 1
    _, spaced = np.unique(after_gap // _NOTES_PER_PIECE, return_index=True)
    cuts = np.concatenate([[-np.inf], onsets[after_gap[spaced]], [np.inf]])
    left, right = np.searchsorted(reference_s, cuts), np.searchsorted(estimate_s, cuts)
    for index in range(len(cuts) - 1):
        yield slice(left[index], left[index + 1]), slice(right[index], right[index + 1])
