import numpy as np
import pytest

from notewright.models.bars.decoding.constant_tempi import beats_from_zero, constant_tempi
from notewright.models.bars.decoding.counting import Counted
from notewright.models.bars.decoding.evidence import BeatEvidence
from notewright.models.bars.decoding.level import other_levels
from notewright.models.bars.decoding.slips import without_slips
from notewright.models.bars.settings import RELATIONS, BarDecoderSettings
from notewright.sheets.counting import counted_from


def levels(found_s, relations):
    classes = [RELATIONS.tolist().index(list(each)) for each in relations]
    return other_levels(
        found_s, np.eye(len(RELATIONS) + 1)[classes], np.zeros(0), False, BarDecoderSettings()
    )


@pytest.mark.parametrize(("step", "first"), [(6, 6), (24, 0), (8, 4), (18, 6), (12, 6)])
def test_found_beats_in_any_relation_give_the_written_ones(step, first):
    at = first + step * np.arange(40)
    [written_s] = levels(at / 24, [(step, phase) for phase in at % 12])
    assert written_s == pytest.approx(np.arange(np.ceil(first / 12), at[-1] // 12 + 1) / 2)


def test_a_section_that_was_tracked_at_half_the_tempo_is_filled_in():
    found_s = np.append(np.arange(40) / 2, 20 + np.arange(30))
    assert any(
        len(each) == 99 and np.allclose(np.diff(each), 0.5)
        for each in levels(found_s, [(12, 0)] * 40 + [(24, 0)] * 30)
    )


def test_the_click_of_a_loose_syncopated_line_is_among_the_constant_tempi():
    rng = np.random.default_rng(0)
    onset_s = 0.37 + 30 / 113.4 * np.flatnonzero(rng.random(120) < 0.6)
    grids = constant_tempi(onset_s + rng.normal(0, 0.02, len(onset_s)))
    assert (
        min(abs(((grid - 0.37) * 113.4 / 60 + 0.5) % 1 - 0.5).max() + (len(grid) < 55) for grid in grids)
        < 0.08
    )


def test_free_playing_has_no_constant_tempo():
    assert not constant_tempi(np.random.default_rng(0).lognormal(-1.2, 0.4, 200).cumsum())


@pytest.mark.parametrize(("tempo_bpm", "late_s", "before"), [(96, 0.01, 3), (96, 0.1, None), (96.4, 0, None)])
def test_only_a_whole_tempo_with_a_beat_at_zero_is_a_sequencers(tempo_bpm, late_s, before):
    assert beats_from_zero(late_s + np.arange(3, 60) * 60 / tempo_bpm) == before


def mended(true_s, found_s, downbeats_s):
    beat = np.zeros(round(true_s[-1] * 50) + 9)
    beat[np.rint(true_s * 50).astype(int)] = 0.4
    evidence = BeatEvidence({}, beat, *np.zeros((4, 1)), 1.0)
    place = counted_from(np.isin(found_s, downbeats_s))
    return without_slips(Counted(found_s, place, np.full(len(place), 3), 1.0), evidence)


def test_bars_that_gained_or_lost_a_beat_in_rubato_are_mended():
    true_s = np.resize([0.6, 0.7, 0.8, 0.66], 19).cumsum()
    found_s = np.sort(np.append(np.delete(true_s, 10), true_s[4] + 0.4))
    time_s, place = mended(true_s, found_s, true_s[::3])
    assert time_s == pytest.approx(true_s, abs=0.02) and place.tolist() == [1, 2, 3] * 6 + [1]


def test_an_odd_bar_in_strict_time_is_kept():
    true_s = 1 + np.arange(14) / 2
    time_s, place = mended(true_s, true_s, true_s[[0, 3, 7, 10, 13]])
    assert time_s == pytest.approx(true_s) and place[3:8].tolist() == [1, 2, 3, 4, 1]
