import numpy as np
import pytest
from mir_eval import multipitch

from notewright.metrics.multipitch import multipitch_accuracy
from notewright.types import MultiPitch, midi_to_hz

FRAMES_S = np.arange(172) * 256 / 22050


def points(times, pitches):
    return MultiPitch(np.repeat(times, [len(each) for each in pitches]), np.concatenate(pitches))


def test_labels_on_a_grid_score_as_in_mir_eval_with_unisons_and_silence():
    rng, grid_s = np.random.default_rng(0), 0.003 + np.arange(199) / 100
    wanted, found = (
        [midi_to_hz(rng.integers(60, 64, rng.integers(4))) for _ in times] for times in (grid_s, FRAMES_S)
    )
    with pytest.warns(UserWarning, match="Resampling"):
        expected = multipitch.evaluate(grid_s, wanted, FRAMES_S, found)["Accuracy"]
    accuracy = multipitch_accuracy(points(grid_s, wanted), points(FRAMES_S, found), FRAMES_S)
    assert accuracy == pytest.approx(expected)


@pytest.mark.parametrize(("hop_s", "apart_s"), [(256 / 44100, 0.002), (0.032, 0.0)])
def test_each_line_counts_once_whatever_the_labels_instants(hop_s, apart_s):
    instants = np.arange(0, FRAMES_S[-1] - 0.01, hop_s)
    time_s, frequency_hz = (
        np.concatenate([instants, instants + apart_s]),
        np.repeat([220, 330], len(instants)),
    )
    strings = MultiPitch(np.sort(time_s), frequency_hz[np.argsort(time_s)])
    for heard, accuracy in ([220, 330], 1), ([220], 1 / 2), ([220, 440], 1 / 3):
        estimate = points(FRAMES_S, [heard] * len(FRAMES_S))
        assert multipitch_accuracy(strings, estimate, FRAMES_S) == pytest.approx(accuracy, abs=0.02)


def test_silence_on_either_side_scores_zero():
    nothing, one = MultiPitch(np.zeros(0), np.zeros(0)), points([0.0], [[220]])
    assert multipitch_accuracy(nothing, one, FRAMES_S) == multipitch_accuracy(one, nothing, FRAMES_S) == 0
