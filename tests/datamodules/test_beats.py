import numpy as np
import pytest
import soundfile

from datamodules.augmentation import Augmentation
from datamodules.beats import BeatData
from datamodules.beats.targets import make_targets
from notewright.formats.beat_tables import write_beats
from notewright.models.beats.settings import PERIODS_S
from notewright.types import Beats

RATE = 16_000
DRY = Augmentation(noise=0, equaliser=0, reverb=0)


def data_of(folder, **options):
    data = BeatData(DRY, noise_only=0, cache_dir=str(folder / ".cache"), **options)
    mixture = data.open([str(folder)], "train")
    data.fill_cache(mixture, "train")
    return data, mixture


def test_targets_lie_on_the_clicks_at_any_speed(tmp_path):
    beats, samples = Beats(0.3 + np.arange(18) * 0.55, np.arange(18) % 3 + 1), np.zeros(10 * RATE)
    samples[np.rint(beats.time_s * RATE).astype(int)] = np.where(beats.place == 1, 0.9, 0.2)
    soundfile.write(tmp_path / "clicks.wav", np.convolve(samples, np.hanning(33), "same"), RATE)
    write_beats(tmp_path / "clicks.beats.csv", beats)
    data, mixture = data_of(tmp_path, crop_s=6)
    periods_s = []
    for seed in range(12):
        example = data.example(mixture, np.random.default_rng(seed), augment=True)
        level = np.abs(np.roll(example["audio"], 160)).reshape(-1, 320).max(axis=1)
        clicks = np.flatnonzero(level[1:-1] > 0.15) + 1
        assert example["beat"][clicks].min() > 0.85 and example["beat"].mean() < 0.16
        assert example["downbeat"][np.flatnonzero(level > 0.8) // 2].all()
        middle = clicks[len(clicks) // 2] // 2
        assert example["bar_length"][middle].tolist() == [0, 1, 0] and example["rubato"][middle] < 0.01
        periods_s.append(example["period"][middle] @ PERIODS_S)
        assert periods_s[-1] == pytest.approx(np.median(np.diff(clicks)) * 0.02, rel=0.06)
    assert np.ptp(periods_s) > 0.08


def test_beats_without_places_teach_nothing_of_bars():
    targets = make_targets(Beats(np.arange(10) / 2, np.zeros(10, int)), 200, 0)
    assert targets["beat"].max() == 1 and targets["period_weight"].all()
    assert not targets["downbeat_weight"].any() and not targets["bar_length"].any()
