import numpy as np
import pytest

from datamodules.augmentation import Augmentation


@pytest.mark.parametrize("seed", range(5))
def test_no_effect_moves_an_onset(seed):
    click = np.zeros(8000, np.float32)
    click[3000] = 1
    everything = Augmentation(noise=1, equaliser=1, reverb=1, band_limit=1, echo=1, codec=1)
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


@pytest.mark.parametrize("effect", ["echo", "chorus", "compression", "codec"])
def test_an_effect_changes_a_note_but_not_its_start_or_pitch(effect):
    time_s = np.arange(44_100) / 22_050
    note = (np.sin(2 * np.pi * 440 * time_s) * np.exp(-3 * time_s) * (time_s > 0.5)).astype(np.float32)
    only = Augmentation(noise=0, equaliser=0, reverb=0, **{effect: 1})
    changed = only.apply(note, 22_050, np.random.default_rng(0))
    assert changed.shape == note.shape and not np.allclose(changed, note, atol=1e-3)
    assert np.argmax(np.abs(changed) > 0.25 * changed.max()) == pytest.approx(11_025, abs=60)
    assert np.abs(np.fft.rfft(changed)).argmax() / 2 == pytest.approx(440, abs=3)
    assert not only.apply(0 * note, 22_050, np.random.default_rng(0)).any()
