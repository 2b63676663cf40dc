import numpy as np
import pytest
import torch
from torch import nn

from notewright.dsp.front_ends import LogCqt, LogMel, LogVqt
from notewright.engines.runtime import open_session
from notewright.engines.tracing import traced
from notewright.errors import NotewrightError

KINDS = LogMel, LogCqt, LogVqt
CLOCKS = (22050, 256), (16000, 320), (8000, 80)


def noise(*shape):
    return 0.1 * torch.randn(*shape, generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("rate", "hop"), CLOCKS)
def test_a_click_lands_on_its_frame_in_every_bin(kind, rate, hop):
    audio = torch.zeros(2, 90 * hop + 7)
    audio[0, 41 * hop] = audio[1, 46 * hop] = 1
    front_end = kind(rate, hop)
    features = front_end(audio)
    assert features.shape[::2] == (2, 91) and not front_end.state_dict()
    peaks = features.argmax(dim=2) - torch.tensor([[41], [46]])
    # The lowest bins' windows span seconds, so their peaks are flat.
    assert not peaks[:, features.shape[1] // 2 :].any() and peaks.abs().max() <= 2


@pytest.mark.parametrize("kind", [LogCqt, LogVqt])
@pytest.mark.parametrize(("rate", "hop"), CLOCKS)
def test_a_tone_lands_in_its_bin(kind, rate, hop):
    frequencies = torch.tensor([[110.0], [440.0], [1760.0]])
    features = kind(rate, hop)(torch.sin(2 * torch.pi * frequencies * torch.arange(rate) / rate))
    assert features[..., features.shape[2] // 2].argmax(dim=1).tolist() == [72, 144, 216]


@pytest.mark.parametrize("kind", KINDS)
def test_autocast_changes_nothing(kind):
    front_end, audio = kind(8000, 80), noise(1, 4000)
    with torch.autocast("cpu", torch.bfloat16):
        under_autocast = front_end(audio)
    assert torch.equal(under_autocast, front_end(audio))


class Step(nn.Module):
    def __init__(self, front_end):
        super().__init__()
        self.front_end = front_end

    def measure(self, audio):
        return {"features": self.front_end(audio)}


@pytest.mark.parametrize("kind", KINDS)
def test_an_export_is_small_and_gives_the_same_at_any_size(kind):
    front_end, audio = kind(16000, 320), noise(2, 17001)
    graph = traced(Step(front_end), "measure", {"audio": noise(1, 12800)}, (0, 1)).SerializeToString()
    (features,) = open_session(graph).run(None, {"audio": audio.numpy()})
    np.testing.assert_allclose(features, front_end(audio), atol=1e-3)
    assert len(graph) < 2e6


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (LogMel, {"highest_hz": 5000}, "4000 Hz or less"),
        (LogMel, {"window": 255}, "even window"),
        (LogCqt, {"bins": 400}, "from 36 to 258 bins"),
        (LogVqt, {"gamma": -1}, "no negative gamma"),
        (LogVqt, {"hop": 81}, "a hop of 81"),
    ],
)
def test_impossible_settings_are_refused(kind, arguments, message):
    with pytest.raises(NotewrightError, match=message):
        kind(**{"sample_rate": 8000, "hop": 80} | arguments)
