"""Melody scores by mir_eval: on the reference's own times, with a tolerance of 50 cents."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from mir_eval import melody

from notewright.types import PitchTrack

# The paper's burst losses penalise voiced runs up to this long...
LONGEST_BURST_S = 0.28
# ...and unvoiced runs up to this long.
LONGEST_GAP_S = 0.05
# The frames of which each score is a share.
_SHARE_OF = {
    "voicing_recall": "voiced_frames",
    "voicing_false_alarm": "unvoiced_frames",
    "raw_pitch_accuracy": "voiced_frames",
    "raw_chroma_accuracy": "voiced_frames",
    "overall_accuracy": "frames",
}
FRAME_COUNTS = frozenset(_SHARE_OF.values())


def melody_scores(reference: PitchTrack, estimate: PitchTrack) -> dict[str, float]:
    """Return voicing recall and false alarm, raw pitch and chroma accuracy, and overall accuracy."""
    with warnings.catch_warnings():
        # mir_eval warns of tracks with no voiced frame and of rounded time stamps, which are both ordinary.
        warnings.simplefilter("ignore")
        scores = melody.evaluate(*_series(reference), *_series(estimate))
    return {name.lower().replace(" ", "_"): float(value) for name, value in scores.items()}


def frame_counts(reference: PitchTrack) -> dict[str, float]:
    """Count the reference's frames as mir_eval does: it adds one at time 0 to a track that starts later."""
    time_s, frequency_hz = _series(reference)
    voiced = np.concatenate([frequency_hz[: int(time_s[0] > 0)], frequency_hz]) > 0
    return {
        "frames": len(voiced),
        "voiced_frames": int(voiced.sum()),
        "unvoiced_frames": int((~voiced).sum()),
    }


def pooled_scores(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return the scores of all the recordings' frames together, from each one's scores and frame counts."""
    rows = [row for row in rows if row]
    return {
        f"pooled_{name}": sum(row[name] * row[frames] for row in rows) / total
        for name, frames in _SHARE_OF.items()
        if (total := sum(row[frames] for row in rows))
    }


def short_runs(track: PitchTrack) -> tuple[int, int]:
    """Count the voiced bursts and the unvoiced gaps short enough for the burst losses to penalise."""
    voiced = track.frequency_hz > 0
    starts = 1 + np.flatnonzero(voiced[1:] != voiced[:-1])
    lengths_s, kinds = np.round(np.diff(track.time_s[starts]), 6), voiced[starts[:-1]]
    return int(np.sum(kinds & (lengths_s <= LONGEST_BURST_S))), int(
        np.sum(~kinds & (lengths_s <= LONGEST_GAP_S))
    )


def _series(track: PitchTrack) -> tuple[np.ndarray, np.ndarray]:
    """Return times and frequencies. An empty track, on which mir_eval fails, becomes one unvoiced frame."""
    if not len(track.time_s):
        return np.zeros(1), np.zeros(1)
    return np.asarray(track.time_s, np.float64), np.asarray(track.frequency_hz, np.float64)
