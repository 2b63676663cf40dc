import pytest
import torch

from benchmarks.plain_port import PlainNmp
from lightning_modules.nmp import NMP


def test_the_plain_port_computes_the_same_loss_as_our_module():
    torch.manual_seed(0)
    plain, ours = PlainNmp(), NMP()
    network = ours.model.network
    layers = {
        "input_norm": plain.input_norm,
        "contour1": plain.contour[0],
        "contour_norm": plain.contour[1],
        "contour2": plain.contour[3],
        "note1": plain.note[0],
        "note2": plain.note[2],
        "onset1": plain.attack[0],
        "onset_norm": plain.attack[1],
        "onset2": plain.onset,
    }
    for name, layer in layers.items():
        layer.load_state_dict(getattr(network, name).state_dict())
    bins = {"contour": 264, "note": 88, "onset": 88}
    batch = {name: (torch.rand(1, 172, count) < 0.1).float() for name, count in bins.items()}
    batch |= {"audio": 0.1 * torch.randn(1, 43_844), "has_notes": torch.ones(1)}
    assert sum(parameter.numel() for parameter in plain.parameters()) == 16_782
    assert plain.loss(batch).item() == pytest.approx(ours.losses(batch)["loss"].item(), rel=1e-4)
