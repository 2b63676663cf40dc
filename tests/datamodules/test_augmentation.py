import numpy as np
import pytest

from datamodules.augmentation import Augmentation


@pytest.mark.parametrize("seed", range(5))
def test_no_effect_moves_an_onset(seed):
    click = np.zeros(8000, np.float32)
    click[3000] = 1
    everything = Augmentation(noise=1, equaliser=1, reverb=1, band_limit=1)
    changed = everything.apply(click, 22_050, np.random.default_rng(seed))
    assert changed.dtype == np.float32 and changed.shape == click.shape
    assert changed.argmax() == 3000 and not np.allclose(changed, click)


def test_noise_has_the_asked_ratio():
    tone = np.sin(np.arange(8000, dtype=np.float32))
    noisy = Augmentation(noise=1, snr_db=(20, 20), equaliser=0, reverb=0).apply(
        tone, 8000, np.random.default_rng(0)
    )
    assert np.std(noisy - tone) / np.std(tone) == pytest.approx(0.1, rel=0.1)


def test_the_equaliser_stays_within_its_range():
    click = np.zeros(8192, np.float32)
    click[4096] = 1
    changed = Augmentation(noise=0, equaliser=1, reverb=0).apply(click, 22_050, np.random.default_rng(1))
    assert 0.1 < np.abs(20 * np.log10(np.abs(np.fft.rfft(changed)))).max() <= 6
