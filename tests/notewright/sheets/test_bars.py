import numpy as np
import pytest

from notewright import Beats, Meter
from notewright.sheets.bars import barred, beats_of


def beats(places, step_s=0.5, first_s=1.0):
    return Beats(first_s + step_s * np.arange(len(places)), np.array([int(place) for place in places]))


def counted(found):
    return "".join(map(str, found.place))


def test_steady_beats_give_one_whole_tempo_and_their_bars():
    steady = beats("3" + "123" * 20, 0.625)
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, len(steady))
    _, meter = barred(Beats(steady.time_s + jitter, steady.place))
    assert meter == Meter(96, (3, 4), pytest.approx(1.625, abs=0.003))


def test_a_changing_tempo_is_followed_also_outside_the_beats():
    time_s = np.array([1, 1.5, 2.2, 2.8, 3.8])
    _, meter = barred(Beats(time_s, np.array([2, 1, 2, 1, 2])))
    assert meter.time_s([-8, -4, 0, 2, 12, 16]) == pytest.approx([0.5, 1, 1.5, 1.85, 3.8, 4.8])
    assert meter.sixteenths(time_s) == pytest.approx([-4, 0, 4, 8, 12])


def test_an_odd_bar_keeps_the_later_downbeats():
    _, meter = barred(beats("1234" + "12" + "1234" * 2))
    assert (meter.time_signature, meter.bar_lines(41).tolist()) == ((4, 4), [0, 16, 24, 40, 56])
    assert counted(beats_of(meter, 6.1)) == "34" + "1234" + "12" + "1234" + "1"


@pytest.mark.parametrize(
    ("places", "options", "expected", "meter"),
    [
        ("0000000", {}, "0000000", Meter(120, (4, 4), 1)),
        ("3412", {}, "3412", Meter(120, (4, 4), 2)),
        ("412341234", {"signature": (3, 4)}, "312312312", Meter(120, (3, 4), 1.5)),
        ("121212", {"signature": (6, 8)}, "121212", Meter(180, (6, 8), 1)),
        ("1234561234561", {}, "12121", Meter(60, (6, 8), 1)),
        ("123412341", {"downbeat_s": 2.02}, "341234123", Meter(120, (4, 4), pytest.approx(2, abs=0.01))),
        ("123412341", {"downbeat_s": 1.25}, "12341234", Meter(120, (4, 4), 1.25)),
        ("12341", {"downbeat_s": 0}, "1234123", Meter(120, (4, 4), 0)),
        ("41234123412", {"factor": 0.5}, "12341", Meter(60, (4, 4), 1.5)),
        ("31231", {"factor": 2}, "231231231", Meter(240, (3, 4), 1.5)),
    ],
)
def test_what_the_user_says_wins(places, options, expected, meter):
    found, found_meter = barred(beats(places), **options)
    assert (counted(found), found_meter) == (expected, meter)


def test_a_long_pause_is_filled_with_whole_bars():
    before, after = beats("123123"), beats("123", first_s=34)
    _, meter = barred(Beats(np.append(before.time_s, after.time_s), np.append(before.place, after.place)))
    assert meter == Meter(120, (3, 4), 1)


@pytest.mark.parametrize("places", ["", "1"])
def test_too_few_beats_give_no_meter(places):
    assert barred(beats(places), 2, (3, 4), 1.0)[1] is None
