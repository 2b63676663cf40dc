"""The scores of HCN and VOCANO, at mir_eval's default tolerances."""

import numpy as np
from mir_eval import transcription

from notewright.metrics.notes import frame_accuracy, intervals, note_scores
from notewright.metrics.tuning import in_tuning_of
from notewright.types import Notes, midi_to_hz

_FURTHER = ("offset", "onset_offset", "note_precision", "note_recall", "overlap_ratio")


def singing_scores(reference: Notes, estimate: Notes) -> dict[str, float]:
    """Return five F1 scores, the precision, recall and overlap of whole notes, NAcc and frame accuracy."""
    reference, further = in_tuning_of(reference, estimate), (0.0,) * len(_FURTHER)
    if len(reference) and len(estimate):
        wanted, found = intervals(reference), intervals(estimate)
        precision, recall, _, overlap = transcription.precision_recall_f1_overlap(
            wanted, midi_to_hz(reference.pitch_midi), found, midi_to_hz(estimate.pitch_midi)
        )
        unpitched = transcription.precision_recall_f1_overlap(
            wanted, np.ones(len(wanted)), found, np.ones(len(found))
        )
        offset = transcription.offset_precision_recall_f1(wanted, found)
        further = (offset[2], unpitched[2], precision, recall, overlap)
    scores = note_scores(reference, estimate) | dict(zip(_FURTHER, map(float, further), strict=True))
    scores["frame_accuracy"] = frame_accuracy(reference, estimate)
    if len(reference):
        scores["note_accuracy"] = note_accuracy(reference.pitch_midi, estimate.pitch_midi)
    return scores


def note_accuracy(reference_midi: np.ndarray, estimate_midi: np.ndarray) -> float:
    """Return NAcc: 1 minus the pitch sequences' edit distance per reference note. It can be negative."""
    inserted = np.arange(len(estimate_midi) + 1)
    distances = inserted
    for pitch in reference_midi:
        substituted = distances[:-1] + (np.abs(estimate_midi - pitch) >= 0.5)
        best = np.concatenate([distances[:1] + 1, np.minimum(substituted, distances[1:] + 1)])
        distances = np.minimum.accumulate(best - inserted) + inserted
    return float(1 - distances[-1] / len(reference_midi))
