import numpy as np
import pytest
from mir_eval import beat

from notewright.metrics.beats import beat_scores
from notewright.types import NO_BEATS, Beats


def in_four(time_s):
    return Beats(time_s, np.arange(len(time_s)) % 4 + 1)


def test_the_scores_are_those_of_mir_eval():
    reference = in_four(np.arange(60) / 2)
    estimate = in_four(reference.time_s[:50] + np.random.default_rng(0).uniform(0, 0.1, 50))
    pairs = (reference.time_s, estimate.time_s), (reference.downbeats_s, estimate.downbeats_s)
    expected = [beat.f_measure(*map(beat.trim_beats, pair)) for pair in pairs]
    assert 0.3 < expected[0] < 0.8
    assert list(beat_scores(reference, estimate).values()) == pytest.approx(expected)


def test_a_short_clip_and_one_without_a_pulse_are_scored_too():
    short = in_four(np.arange(8) / 2)
    assert beat_scores(short, short) == beat_scores(NO_BEATS, NO_BEATS) == {"beat": 1, "downbeat": 1}
    assert beat_scores(short, NO_BEATS) == beat_scores(NO_BEATS, short) == {"beat": 0, "downbeat": 0}
