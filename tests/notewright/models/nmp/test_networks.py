import pytest
import torch

from notewright.models.nmp.front_end.cqt import Cqt
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.networks.paper import HARMONICS, PaperNmpNetwork, harmonic_stack
from notewright.models.nmp.networks.paper_fast import FastPaperNmpNetwork
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings

VARIANTS = [
    ({}, 16_782),
    ({"harmonic_stacking": False}, 4_630),
    ({"contour": False}, 27_541),
    ({"first_convolution": True}, 45_742),
]


def model_of(**network):
    torch.manual_seed(0)
    return NmpModel(NmpFrontEndSettings(), NmpNetworkSettings(**network), NmpDecoderSettings())


@pytest.mark.parametrize(("variant", "count"), VARIANTS)
def test_parameter_counts(variant, count):
    assert sum(p.numel() for p in model_of(**variant).parameters() if p.requires_grad) == count


@pytest.mark.parametrize(
    ("architecture", "samples", "frames"),
    [("paper", 43_844, 172), ("deep", 43_844, 172), ("deep", 44_100, 173)],
)
def test_shapes(architecture, samples, frames):
    logits = model_of(architecture=architecture)(torch.randn(2, samples))
    shapes = {name: tuple(output.shape) for name, output in logits.items()}
    assert shapes == {"contour": (2, frames, 264), "note": (2, frames, 88), "onset": (2, frames, 88)}


@pytest.mark.parametrize("samples", [43_844, 50_001])
def test_the_fast_cqt_equals_nnaudio(samples):
    audio = torch.randn(2, samples, generator=torch.Generator().manual_seed(0))
    fast = Cqt(fast=True)(audio)
    assert fast.shape == (2, 309, samples // 256 + 1)
    torch.testing.assert_close(fast.sqrt(), Cqt(fast=False)(audio).sqrt(), atol=2e-5, rtol=0)


def test_the_stack_s_shifts():
    stack = harmonic_stack(torch.arange(1.0, 310).view(1, 1, 1, 309), HARMONICS)[0, :, 0]
    assert (stack[:, 40] - 41).tolist() == [-36, 0, 36, 57, 72, 84, 93, 101]
    assert stack[0, 35] == 0 and stack[7, 207] == 309 and stack[7, 208] == 0


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize("variant", [variant for variant, _ in VARIANTS])
def test_the_fast_network_equals_the_plain_one(variant, training):
    torch.manual_seed(0)
    plain, fast = (
        kind(NmpNetworkSettings(**variant)).train(training) for kind in (PaperNmpNetwork, FastPaperNmpNetwork)
    )
    for parameter in plain.parameters():
        parameter.data += 0.05 * torch.randn_like(parameter)
    fast.load_state_dict(plain.state_dict())
    cqt, outputs, gradients = torch.rand(2, 309, 12), [], []
    for network in plain, fast:
        outputs.append(network(cqt))
        sum(logits.square().mean() for logits in outputs[-1].values()).backward()
        gradients.append({name: parameter.grad for name, parameter in network.named_parameters()})
    torch.testing.assert_close(*outputs, atol=1e-4, rtol=1e-4)
    torch.testing.assert_close(*gradients, atol=2e-3, rtol=2e-3)
    torch.testing.assert_close(plain.state_dict(), fast.state_dict())


@pytest.mark.parametrize("architecture", ["paper", "deep"])
def test_the_front_end_ignores_gain_and_autocast(architecture):
    model, audio = model_of(architecture=architecture).eval(), torch.randn(1, 43_844)
    seen = []
    model.network.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    model(audio)
    with torch.autocast("cpu", torch.bfloat16):
        model(audio * 0.25)
    torch.testing.assert_close(*seen, atol=2e-3, rtol=0)


@pytest.mark.parametrize("architecture", ["paper", "deep"])
@pytest.mark.parametrize(("device", "calls"), [("cpu", 0), ("meta", 1)])
def test_nnaudio_itself_computes_the_cqt_off_the_cpu(architecture, device, calls):
    model, heard = model_of(architecture=architecture).to(device), []
    model.front_end.cqt.definition.register_forward_hook(lambda *_: heard.append(None))
    assert model(torch.zeros(1, 43_844, device=device))["note"].shape == (1, 172, 88)
    assert len(heard) == calls
