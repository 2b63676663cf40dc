from dataclasses import replace

import pytest
import torch
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from notewright.errors import NotewrightError
from notewright.models.attention.decoding import PITCH_START, VALUE_START
from notewright.models.attention.networks.encoder_decoder import EncoderDecoder
from notewright.models.attention.settings import AttentionFrontEndSettings, AttentionNetworkSettings

NARROW = AttentionFrontEndSettings(bands=6, stack=1)
SMALL = AttentionNetworkSettings(2, 8, 0.0, 8, 8, 3, 10)
LENGTHS = torch.tensor([20, 13])


def small(stem=False):
    torch.manual_seed(0)
    front_end = AttentionFrontEndSettings(scale="log-pitch", bands=264, stack=2) if stem else NARROW
    network = EncoderDecoder(front_end, replace(SMALL, stem_channels=4 * stem)).eval()
    features = torch.randn(2, 20, front_end.bands * front_end.stack)
    return network, features, torch.randint(41, (2, 5)), torch.randint(16, (2, 5))


def test_the_papers_parameter_counts_and_initialisation():
    network = EncoderDecoder(AttentionFrontEndSettings(), AttentionNetworkSettings())
    counts = {name: sum(p.numel() for p in part.parameters()) for name, part in network.named_children()}
    assert counts == {
        "encoder": 12_132_000,
        "attention": 163_400,
        "pitch_head": 34_443,
        "value_head": 14_418,
        "cell": 690_400,
    }
    assert sum(counts.values()) == 13_034_661
    assert not any(p.any() for p in network.parameters() if p.ndim == 1)
    assert network.attention.key.weight.abs().max().item() == pytest.approx(0.1, abs=1e-3)
    assert network.cell.weight_ih.std().item() == pytest.approx((2 / 661) ** 0.5, rel=0.02)
    assert network.attention.filters.std().item() == pytest.approx((2 / 100) ** 0.5, rel=0.15)


@pytest.mark.parametrize("stem", [False, True])
def test_batch_padding_gets_no_attention_and_changes_nothing(stem):
    network, features, pitch, value = small(stem)
    together = network(features, LENGTHS, pitch, value)
    alone = network(features[1:, :13], LENGTHS[1:], pitch[1:], value[1:])
    alpha = together.log_attention.exp()
    torch.testing.assert_close(alpha.sum(dim=2), torch.ones(2, 5))
    assert not alpha[1, :, 13:].any()
    torch.testing.assert_close(together.pitch[1:], alone.pitch)
    torch.testing.assert_close(together.value[1:], alone.value)


def test_the_encoder_is_a_packed_bidirectional_lstm():
    network, features, *_ = small()
    reference = nn.LSTM(6, 8, 2, batch_first=True, bidirectional=True)
    reference.load_state_dict(
        {
            name.replace("l0", f"l{number}{ending}"): weights
            for ending, layers in (("", network.encoder.onwards), ("_reverse", network.encoder.backwards))
            for number, layer in enumerate(layers)
            for name, weights in layer.state_dict().items()
        }
    )
    packed, _ = reference(pack_padded_sequence(features, LENGTHS, batch_first=True))
    inside = torch.arange(20) < LENGTHS[:, None]
    expected = pad_packed_sequence(packed, batch_first=True)[0]
    torch.testing.assert_close(network.encoder(features, inside)[inside], expected[inside])


def test_the_first_step_follows_the_equations():
    network, features, pitch, value = small()
    attention, h = network.attention, network.encoder(features[:1], torch.ones(1, 20, dtype=torch.bool))[0]
    s = network.cell(torch.cat([h[0], torch.eye(43)[PITCH_START], torch.eye(18)[VALUE_START]]))[0]
    f = torch.conv1d(torch.eye(20)[:1], attention.filters[:, None], padding=5)[:, :-1].T
    alpha = attention.energy(
        torch.tanh(attention.state(s) + attention.key(h) + attention.location(f))
    ).softmax(0)
    outputs = network(features, LENGTHS, pitch, value)
    torch.testing.assert_close(outputs.log_attention[0, 0].exp(), alpha[:, 0])
    torch.testing.assert_close(outputs.pitch[0, 0], network.pitch_head(torch.cat([s, alpha[:, 0] @ h])))


@pytest.mark.parametrize("changed", [0, 1])
def test_a_true_symbol_only_reaches_the_steps_after_its_own(changed):
    network, features, *symbols = small()
    before = network(features, LENGTHS, *symbols)
    symbols[changed][:, 2] += 1
    for old, new in zip(before, network(features, LENGTHS, *symbols), strict=True):
        assert torch.equal(old[:, :3], new[:, :3]) and not torch.equal(old[:, 3], new[:, 3])


def test_the_stem_needs_the_pitch_scale():
    with pytest.raises(NotewrightError, match="log-pitch"):
        EncoderDecoder(NARROW, replace(SMALL, stem_channels=4))
