import numpy as np
import pytest

from notewright.dsp.delay_effect import DelayTap, find_delay

RATE, STEP = 22_050, 7000


def strokes(keys, gains=(1,)):
    """Each key always has the same waveform, as on a sampler."""
    time_s = np.arange(STEP) / RATE
    sounds = {
        key: np.exp(-8 * time_s)
        * sum(np.sin(2 * np.pi * n * 55 * 2 ** (key / 12) * time_s) for n in range(1, 9))
        for key in keys
    }
    return np.concatenate(
        [gain * sounds[key] for key, gain in zip(keys, np.resize(gains, len(keys)), strict=True)]
    )


def tune(count):
    return strokes(np.random.default_rng(0).uniform(12, 36, count).tolist())


def delayed(samples, delay_s, gain):
    return samples + gain * np.roll(samples, round(delay_s * RATE))


@pytest.mark.parametrize(("delay_s", "gain"), [(0.12, 0.3), (0.45, 0.6), (0.9, 0.3), (0.25, -0.4)])
def test_a_delay_is_found(delay_s, gain):
    assert find_delay(delayed(tune(30), delay_s, gain), RATE) == pytest.approx(delay_s, abs=1e-3)


@pytest.mark.parametrize(
    "samples",
    [tune(30), strokes([12, 28, 28, 17, 31, 31] * 5, (1, 1, 0.5)), np.zeros(3 * RATE), np.ones(10)],
    ids=["a tune", "a sampled waltz", "silence", "a moment"],
)
def test_playing_is_no_delay(samples):
    assert find_delay(samples, RATE) == 0


def test_a_delay_holds_only_where_it_is_heard():
    dry = tune(95)[: 30 * RATE]
    tap = DelayTap([dry, delayed(dry, 0.25, 0.4), dry[:RATE]], RATE)
    assert sum(map(len, tap)) == 61 * RATE
    assert tap.delays_s(np.array([10, 40, 60.5])) == pytest.approx([0, 0.25, 0.25], abs=1e-3)
