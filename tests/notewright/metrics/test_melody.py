import numpy as np
import pytest

from notewright.metrics.melody import melody_scores, short_runs
from notewright.types import PitchTrack


def track(frequency_hz):
    return PitchTrack(np.arange(len(frequency_hz)) / 100, np.array(frequency_hz, float))


def test_a_worked_case():
    # Right, within 50 cents, an octave off, missed; then a false alarm and a true rest.
    scores = melody_scores(track([200, 200, 200, 200, 0, 0]), track([200, 205, 400, 0, 300, 0]))
    assert scores == pytest.approx(
        {
            "voicing_recall": 3 / 4,
            "voicing_false_alarm": 1 / 2,
            "raw_pitch_accuracy": 2 / 4,
            "raw_chroma_accuracy": 3 / 4,
            "overall_accuracy": 3 / 6,
        }
    )


def test_an_empty_estimate_is_unvoiced():
    assert melody_scores(track([0, 200, 0, 0]), track([]))["overall_accuracy"] == 0.75


def test_short_runs_are_those_that_the_burst_losses_reach():
    runs = np.repeat([200, 0, 200, 0, 200, 0], [3, 5, 28, 6, 29, 2])
    assert short_runs(track(runs)) == (1, 1)
    assert short_runs(track([])) == (0, 0)
