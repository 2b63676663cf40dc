import numpy as np
import pytest

from notewright.metrics.singing import note_accuracy, singing_scores
from notewright.types import Note, Notes

REFERENCE = Notes(Note(start, start + 1, 60) for start in (0, 2, 4, 6))


def test_each_score_counts_its_own_kind_of_error():
    estimate = Notes([Note(0, 0.9, 60.3), Note(2, 3, 61), Note(4, 4.5, 60), Note(6.2, 7, 60), Note(8, 9, 60)])
    assert singing_scores(REFERENCE, estimate) == pytest.approx(
        {
            "onset": 6 / 9,
            "offset": 6 / 9,
            "onset_offset": 4 / 9,
            "onset_pitch": 4 / 9,
            "onset_pitch_offset": 2 / 9,
            "note_precision": 1 / 5,
            "note_recall": 1 / 4,
            "overlap_ratio": 0.9,
            "note_accuracy": 3 / 4,
            "frame_accuracy": 220 / (400 + 420 - 220),
        }
    )


def test_no_notes_score_zero():
    assert set(singing_scores(REFERENCE, Notes()).values()) == {0}
    assert set(singing_scores(Notes(), REFERENCE).values()) == {0}


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        ([60.49, 62, 64], 1),
        ([60.5, 62, 64], 2 / 3),
        ([62, 64], 2 / 3),
        ([60, 1, 1, 62, 64], 1 / 3),
        ([1] * 6, -1),
    ],
)
def test_note_accuracy_is_an_edit_distance_per_reference_note(estimate, expected):
    assert note_accuracy(np.array([60, 62, 64]), np.array(estimate)) == pytest.approx(expected)
