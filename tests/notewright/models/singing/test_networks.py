import pytest
import torch

from notewright.errors import NotewrightError
from notewright.models.hcn.model import HcnModel
from notewright.models.hcn.networks import AttentionRnn, hcn_resnet
from notewright.models.hcn.settings import HcnNetworkSettings
from notewright.models.patch_cnn.networks import patch_cnn
from notewright.models.singing.networks.compact import CompactSegmenter
from notewright.models.singing.networks.heads import log_odds
from notewright.models.singing.settings import SingingDecoderSettings, SingingFrontEndSettings
from notewright.models.vocano.networks import Ensemble, ShakeDrop, pyramidnet, vocano_resnet
from notewright.models.vocano.settings import VocanoNetworkSettings


def count(network):
    return sum(parameter.numel() for parameter in network.parameters())


def parts(network, *shape):
    values, found = torch.empty(2, *shape), []
    for part in network:
        values = part(values)
        found.append((tuple(values.shape[1:]), count(part)))
    return found


@pytest.fixture
def without_memory():
    with torch.device("meta"):
        yield


def test_hcns_resnet_has_the_published_shapes_and_sizes(without_memory):
    assert parts(hcn_resnet(3, 6), 3, 522, 19) == [
        ((64, 131, 5), 9_536),
        ((64, 131, 5), 147_968),
        ((128, 66, 3), 525_568),
        ((256, 33, 2), 2_099_712),
        ((512, 17, 1), 8_393_728),
        ((6,), 3_078),
    ]
    assert count(hcn_resnet(3, 1000)) == 11_689_512


def test_pyramidnet_has_the_published_shapes_and_sizes(without_memory):
    network = pyramidnet(9, 6).eval()
    assert parts(network, 9, 174, 19) == [
        ((16, 44, 5), 7_088),
        ((106, 44, 5), 1_479_717),
        ((196, 22, 2), 7_744_257),
        ((286, 11, 1), 19_257_597),
        ((6,), 2_294),
    ]
    assert count(network) == 28_490_953
    assert count(pyramidnet(9, 6, depth=20, widening=48)) == 321_277
    shakes = [layer for layer in network.modules() if isinstance(layer, ShakeDrop)]
    one = torch.ones(1, device="cpu")
    assert [shakes[0](one).item(), shakes[53](one).item()] == pytest.approx([1, 0.509259], abs=1e-6)


def test_the_other_networks_have_the_published_sizes(without_memory):
    assert count(vocano_resnet(9, 6)) == 11_202_374
    assert parts(vocano_resnet(9, 6), 9, 174, 19)[-2][0] == (512, 6, 1)
    assert count(patch_cnn()) == 175_778


@pytest.mark.parametrize(
    ("kind", "objective", "maps", "size"),
    [
        ("resnet18", "hcn2", ("rise", "fall", "salience"), 11_179_590),
        ("resnet18", "hcn1", ("rise", "fall", "salience"), 11_179_590),
        ("resnet18", "tsn", ("rise", "fall", "salience"), 11_178_051),
        ("resnet18", "m-oon", ("rise", "fall", "salience"), 11_178_564),
        ("resnet18", "oon", ("rise", "fall", "salience"), 2 * 11_177_538),
        ("resnet18", "hcn2", ("spectrogram",), 11_173_318),
        ("resnet18", "hcn2", ("rise", "salience"), 11_176_454),
        ("rnn", "hcn2", ("rise", "fall", "salience"), 3_199_075),
    ],
)
def test_each_ablation_has_the_published_size(kind, objective, maps, size):
    model = HcnModel(
        SingingFrontEndSettings(maps=maps), HcnNetworkSettings(kind, objective), SingingDecoderSettings()
    )
    assert count(model) == size


def test_shakedrop_scales_values_and_gradients_independently_per_example():
    torch.manual_seed(0)
    branch = torch.ones(2000, 2, 1, 1, requires_grad=True)
    alpha = ShakeDrop(1.0)(branch)
    alpha.sum().backward()
    alpha, beta = alpha.detach()[:, :, 0, 0], branch.grad[:, :, 0, 0]
    assert torch.equal(alpha[:, 0], alpha[:, 1])
    assert [alpha.min(), alpha.max(), beta.min(), beta.max()] == pytest.approx([-1, 1, 0, 1], abs=0.01)
    assert torch.corrcoef(torch.stack([alpha[:, 0], beta[:, 0]]))[0, 1].abs() < 0.1
    untouched = [ShakeDrop(0.25)(branch) is branch for _ in range(400)]
    assert sum(untouched) == pytest.approx(300, abs=30)


def test_the_lstm_learns_through_its_outputs_and_not_only_the_attention():
    network = AttentionRnn(12, 19, 6)
    torch.nn.init.zeros_(network.attention.weight)
    network(torch.randn(2, 3, 4, 19)).square().sum().backward()
    assert all(parameter.grad.any() for parameter in network.encoder.parameters())


def test_the_compact_network_sees_no_further_than_its_reach():
    network = CompactSegmenter(2, 80, 3, 6, width=16, blocks=5).eval()
    maps = torch.randn(1, 2, 80, 101, requires_grad=True)
    network(maps, torch.randn(1, 3, 101))[0, 50].sum().backward()
    assert (maps.grad.abs().sum((0, 1, 2)).nonzero() - 50).abs().max() == network.reach


def small_ensemble():
    torch.manual_seed(0)
    ensemble = Ensemble(CompactSegmenter(2, 80, 3, 6, width=8, blocks=1) for _ in range(2))
    return ensemble, torch.randn(4, 2, 80, 9), torch.randn(4, 3, 9)


def test_an_ensembles_members_each_train_on_their_own_clips():
    ensemble, maps, features = small_ensemble()
    first, second = ensemble.members
    expected = torch.cat([first(maps[:2], features[:2]), second(maps[2:], features[2:])])
    torch.testing.assert_close(ensemble(maps, features), expected)
    with pytest.raises(NotewrightError, match=r"batch_size must be at least 2, not 1"):
        ensemble(maps[:1], features[:1])


def test_an_ensemble_answers_with_the_mean_of_its_members_probabilities():
    ensemble, maps, features = small_ensemble()
    ensemble.eval().members[0].head.bias.data[3] = 4
    each = [log_odds(member(maps, features))["onset"].sigmoid() for member in ensemble.members]
    torch.testing.assert_close(log_odds(ensemble(maps, features))["onset"].sigmoid(), sum(each) / 2)


@pytest.mark.parametrize("settings", [{"members": 0}, {"kind": "resnet18", "members": 2}])
def test_only_compact_networks_form_an_ensemble(settings):
    with pytest.raises(NotewrightError, match="members"):
        VocanoNetworkSettings(**settings)
