import numpy as np

from datamodules.band.strumming import with_pick_noise


def test_pick_noise_starts_at_the_onsets_and_leaves_the_rest():
    tone = np.sin(np.arange(22_050, dtype=np.float32) / 10)
    for seed in range(5):
        added = with_pick_noise(tone, np.array([-0.1, 0.5]), 22_050, np.random.default_rng(seed)) - tone
        assert added.dtype == np.float32 and not added[:4000].any() and not added[15_000:].any()
        assert added[11_025:11_100].std() > 0.005
