import numpy as np
import pytest

from datamodules.singing.targets import frame_states
from notewright.models.singing.decoding.onset_mass import onsets_by_mass
from notewright.models.singing.settings import CLOCK


def target(*frames):
    onset_s = np.array(frames) * CLOCK.frame_s
    return frame_states(np.arange(60) * CLOCK.frame_s, onset_s, onset_s + 1, peaked=True)["onset"]


@pytest.mark.parametrize("frames", [(10,), (10.25, 30.5), (20, 25), (20, 25, 30, 35), (20, 28)])
def test_the_training_targets_give_their_times_back_also_for_quick_notes(frames):
    assert onsets_by_mass(target(*frames), 0.4) == pytest.approx(frames, abs=0.26)


def test_one_onset_holds_a_mass_of_nearly_one():
    assert onsets_by_mass(target(30), 0.9) == [30]
    assert onsets_by_mass(0.5 * target(30), 0.5) == []


def test_an_onset_in_doubt_is_found_once_between_its_two_times():
    doubt = 0.4 * (target(20) + target(24))
    assert onsets_by_mass(doubt, 0.4) == [22]


def test_a_low_wide_bump_is_an_onset_and_a_higher_spike_is_not():
    curve = np.zeros(60)
    curve[10:17], curve[40] = 0.25, 0.7
    assert onsets_by_mass(curve, 0.4) == [13]
