import copy

import pytest
import torch
from torch import nn

from lightning_modules.optimisation import Muon, OptimiserSettings, configure


def descend(network, optimiser, steps):
    x = torch.randn(8, 8, 5, 5, generator=torch.Generator().manual_seed(0))
    for _ in range(steps):
        optimiser.zero_grad()
        loss = (network(x) - x[:, :, 1:-1, 1:-1] - 0.1).square().mean()
        loss.backward()
        optimiser.step()
    return loss.item()


def test_muon_fits_a_convolution_and_resumes_exactly():
    torch.manual_seed(0)
    network = nn.Conv2d(8, 8, 3)
    optimiser = Muon(list(network.parameters()), lr=0.02, eps=1e-8, weight_decay=0.01)
    first = descend(network, optimiser, 1)
    twin = copy.deepcopy(network)
    resumed = Muon(list(twin.parameters()), lr=0.02, eps=1e-8, weight_decay=0.01)
    resumed.load_state_dict(copy.deepcopy(optimiser.state_dict()))
    assert descend(network, optimiser, 60) == descend(twin, resumed, 60) < 0.1 * first


def test_decay_warms_up_holds_and_ends_at_zero():
    configured = configure(OptimiserSettings(schedule="decay"), [nn.Parameter(torch.zeros(1))], lambda: 1000)
    [factor] = configured["lr_scheduler"]["scheduler"].lr_lambdas
    assert [factor(step) for step in (0, 200, 700, 1000)] == pytest.approx([0.02, 1, 0.5, 0])
