"""Operations that users' own parts need, and that torch's exporter lacks."""

import numpy as np
import pytest
import torch
import torchaudio
from torch import nn

from notewright.engines.runtime import open_session
from notewright.engines.tracing import traced


class Step(nn.Module):
    def __init__(self, operation):
        super().__init__()
        self.operation = operation

    def step(self, x):
        return {"y": self.operation(x)}


def stft(x):
    spectrum = torch.stft(x, 32, 8, 25, torch.hann_window(25), normalized=True, return_complex=True)
    return torch.view_as_real(spectrum)


@pytest.mark.parametrize(
    ("build", "sizes"),
    [
        pytest.param(lambda: stft, (), id="stft"),
        pytest.param(lambda: torchaudio.transforms.MelSpectrogram(n_fft=64, n_mels=4), (), id="mel"),
        pytest.param(lambda: lambda x: torch.fft.rfft(x, 16, norm="ortho").imag, (12,), id="rfft"),
        pytest.param(lambda: nn.TransformerEncoderLayer(8, 2, 8, batch_first=True), (8,), id="transformer"),
    ],
)
def test_a_traced_operation_equals_torch_s_on_another_size(build, sizes):
    torch.manual_seed(0)
    model, other = Step(build()).eval(), torch.randn(3, 131, *sizes)
    graph = traced(model, "step", {"x": torch.randn(1, 100, *sizes)}, (0, 1))
    (found,) = open_session(graph.SerializeToString()).run(None, {"x": other.numpy()})
    np.testing.assert_allclose(found, model.step(other)["y"].detach(), rtol=1e-3, atol=1e-4)
