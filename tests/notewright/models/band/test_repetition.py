import numpy as np

from notewright.models.band.decoding.repetition import with_repeats


def groove(bars=12):
    """Bars of 160 frames: a kick, a snare, and a hi-hat on every eighth."""
    hit = np.zeros((160 * bars, 5), np.float16)
    hit[10::160, 0], hit[90::160, 1], hit[10::20, 2] = 0.9, 0.9, 0.7
    return hit


def test_a_faint_hit_in_the_pattern_rises_and_a_stray_one_sinks():
    hit = groove()
    hit[830, 2], hit[845, 0] = 0.3, 0.6
    result = with_repeats(hit, 0.5)
    assert result[830, 2] > 0.45 and result[845, 0] < 0.35
    assert np.allclose(result[10::160, 0], 0.9, atol=0.05)


def test_no_hit_is_made_where_the_drummer_left_one_out():
    hit = groove()
    hit[890, 1] = 0.02
    assert with_repeats(hit, 0.5)[890, 1] < 0.05


def test_a_lone_hit_no_frames_and_no_weight_change_nothing():
    lone = np.zeros((900, 5), np.float16)
    lone[400, 4] = 0.6
    assert np.allclose(with_repeats(lone, 0.5), lone, atol=1e-3)
    assert with_repeats(lone[:0], 0.5).shape == (0, 5)
    assert np.array_equal(with_repeats(groove(), 0), groove())
