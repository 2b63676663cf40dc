import pytest

from notewright.metrics.symbols import edit_distance, error_rates, pooled, score_error_rates
from notewright.types import Meter, Score, ScoreEvent


def events(*pairs):
    return tuple(ScoreEvent(*pair) for pair in pairs)


def test_the_worked_example():
    rates = error_rates(events((60, 4), (62, 4), (None, 8)), events((60, 4), (62, 2), (64, 2), (None, 8)))
    assert rates == pytest.approx({"ner": 2 / 3, "per": 1 / 3, "ver": 2 / 3, "events": 3})


@pytest.mark.parametrize(
    ("first", "second", "edits"),
    [
        ("kitten", "sitting", 3),
        ("", "abc", 3),
        ("abc", "abc", 0),
        ("ad", "abcd", 2),
        ("intention", "execution", 5),
    ],
)
def test_edit_distance(first, second, edits):
    assert edit_distance(first, second) == edit_distance(second, first) == edits


def test_a_rate_can_exceed_one():
    assert error_rates(events((60, 4)), events((61, 1), (62, 1), (63, 1)))["ner"] == 3


def test_edits_and_lengths_are_summed_before_dividing():
    wrong, right = error_rates(events((60, 4)), ()), error_rates(events((60, 4)) * 3, events((60, 4)) * 3)
    assert pooled([wrong, right, error_rates((), ())]) == {"ner": 0.25, "per": 0.25, "ver": 0.25}
    assert pooled([]) == {}


def test_whole_scores_ignore_the_silence_around_them_and_how_rests_are_spelt():
    reference = Score(events((None, 36), (60, 8), (None, 8), (62, 4), (None, 24)), Meter(120))
    estimate = Score(events((None, 4), (60, 8), (None, 1), (None, 7), (62, 4)), Meter(120))
    assert score_error_rates(reference, estimate) == {"ner": 0, "per": 0, "ver": 0, "events": 5}
