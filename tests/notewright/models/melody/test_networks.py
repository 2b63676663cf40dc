import pytest
import torch

from notewright.errors import NotewrightError
from notewright.models.melody.networks.ftanet import FTANet
from notewright.models.melody.networks.harmonic import HarmonicNet
from notewright.models.melody.networks.msnet import MSNet
from notewright.models.melody.networks.pianonet import PianoNet
from notewright.models.melody.settings import MelodyFrontEndSettings


def size(module):
    return sum(parameter.numel() for parameter in module.parameters())


@pytest.mark.parametrize(
    ("kind", "parameters"), [(MSNet, 519_624), (FTANet, 3_386_263), (PianoNet, 5_525_529)]
)
def test_published_sizes(kind, parameters):
    assert size(kind(3, 360, 1.0)) == parameters


def test_published_sizes_of_the_parts():
    msnet, ftanet, pianonet = (kind(3, 360, 1.0) for kind in (MSNet, FTANet, PianoNet))
    parts = [*msnet.encoders, msnet.unvoiced, *msnet.decoders]
    assert list(map(size, parts)) == [2_438, 51_328, 205_056, 3_457, 205_120, 51_360, 865]
    parts = filter(size, [ftanet.unvoiced, *ftanet.blocks])
    assert list(map(size, parts)) == [2_625, 61_230, 285_648, 1_140_640, 1_345_568, 439_440, 110_152, 954]
    parts = [*pianonet.blocks, pianonet.dense, pianonet.recurrent, pianonet.output]
    assert list(map(size, parts)) == [23_088, 83_200, 175_488, 332_288, 1_967_616, 2_758_656, 185_193]


@pytest.mark.parametrize(("kind", "frames"), [(MSNet, 128), (FTANet, 128), (PianoNet, 144)])
def test_a_segment_gives_361_classes_for_128_frames(kind, frames):
    with torch.no_grad():
        assert kind(3, 360, 0.1).eval()(torch.rand(1, 3, frames, 360)).shape == (1, 361, 128)


def test_pianonet_starts_its_forward_direction_as_released():
    recurrent = PianoNet(3, 360, 0.1).recurrent
    candidate = recurrent.weight_hh_l1.chunk(3)[2]
    torch.testing.assert_close(candidate @ candidate.T, torch.eye(len(candidate)), atol=1e-5, rtol=0)
    assert not recurrent.bias_ih_l0.any()
    assert recurrent.bias_ih_l0_reverse.any()


def test_ftanet_explains_that_it_cannot_train_on_one_example():
    with pytest.raises(NotewrightError, match="batch size"):
        FTANet(3, 360, 0.1)(torch.rand(1, 3, 8, 360))


def test_the_harmonic_network_hears_nothing_beyond_its_reach():
    torch.manual_seed(0)
    network = HarmonicNet(MelodyFrontEndSettings().cfp(), windows=1, width=0.25).eval()
    maps = torch.rand(1, 3, 121, 360, requires_grad=True)
    logits = network(maps)
    assert logits.shape == (1, 361, 121)
    for frame in 60, 61:
        (gradient,) = torch.autograd.grad(logits[..., frame].sum(), maps, retain_graph=True)
        heard = gradient.abs().sum(dim=(0, 1, 3)).nonzero() - frame
        assert network.reach - 4 <= heard.abs().max() <= network.reach


@pytest.mark.parametrize("kind", [MSNet, FTANet, PianoNet])
def test_the_papers_networks_refuse_another_number_of_rows(kind):
    with pytest.raises(NotewrightError, match="360 rows"):
        kind(3, 250, 1.0)
