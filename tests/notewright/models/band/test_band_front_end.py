import numpy as np
import torch

from notewright.models.band.front_end import BandFeatures


def test_steady_partials_ring_and_noise_does_not_at_any_gain():
    rng, time_s = np.random.default_rng(0), np.arange(20_480) / 22_050
    partials = sum(np.sin(2 * np.pi * hz * time_s) for hz in rng.uniform(3000, 9000, 30))
    audio = torch.tensor(np.stack([partials, rng.normal(size=len(time_s))]), dtype=torch.float32)
    features = BandFeatures().timbre_and_ringing(audio)
    ride, hi_hat = features[:, 5:-5, 45:60, 3].mean(dim=(1, 2))
    assert ride > 5 * abs(hi_hat)
    assert torch.allclose(features[..., :3], BandFeatures().timbre(audio))
    assert torch.allclose(features, BandFeatures().timbre_and_ringing(audio / 32), atol=0.02)
