import math

import pytest
import torch

from lightning_modules.hcn import hcn_losses
from lightning_modules.singing import group_losses
from lightning_modules.vocano import MapAugmentation, divergence, segmentation_loss
from notewright.errors import NotewrightError

LOGITS = torch.tensor([[0.2, 0.8, 0.3, 0.7, 0.9, 0.1]]).log()
TARGET = {"activation": torch.ones(1, 1), "onset": torch.ones(1, 1), "offset": torch.zeros(1, 1)}


@pytest.mark.parametrize(
    ("objective", "logits", "expected"),
    [
        ("hcn2", LOGITS, 0.952833),
        ("hcn1", LOGITS, 0.729690),
        ("m-oon", LOGITS[:, 2:], 0.462035),
        ("tsn", torch.tensor([[0.1, 0.5, 0.4]]).logit(), 0.571599),
    ],
)
def test_hcns_objectives(objective, logits, expected):
    assert hcn_losses(logits, TARGET, objective)["loss"] == pytest.approx(expected, abs=1e-6)


def test_oons_onset_network():
    assert hcn_losses(LOGITS[:, 2:], TARGET, "oon")["on"] == pytest.approx(0.356675, abs=1e-6)


def test_vocanos_objective_and_divergence():
    other = torch.tensor([[0.4, 0.6, 0.5, 0.5, 0.8, 0.2]]).log()
    assert segmentation_loss(LOGITS, TARGET) == pytest.approx(2.1733, abs=1e-4)
    assert divergence(LOGITS, other).item() == pytest.approx(0.210489, abs=1e-6)


def test_an_onset_from_a_score_moves_to_where_it_is_heard_and_unsure_frames_teach_nothing_else():
    logits = torch.zeros(30, 6)
    logits[:, 2], logits[13, 2], logits[25, 2] = 5, -5, -5
    logits.requires_grad_()
    batch = dict.fromkeys(TARGET, torch.zeros(1, 30))
    batch |= {"written_onset": torch.arange(30)[None] == 10, "sure": torch.arange(30)[None] >= 20}
    sum(group_losses(logits, batch).values()).backward()
    assert (logits.grad[:, 3] < 0).nonzero()[:, 0].tolist() == [11, 12, 13, 14, 15]
    assert (logits.grad[:, [1, 5]] != 0).any(1).tolist() == batch["sure"][0].tolist()


def test_the_maps_are_shifted_then_masked_alike_in_all_channels():
    torch.manual_seed(0)
    maps = (torch.arange(174.0) + 1)[None, None, :, None].expand(1500, 2, 174, 2)
    shifted = MapAugmentation(48, 0).apply(maps)
    shifts = (87 + 1 - shifted[:, 0, 87, 0]).long()
    assert set(shifts.tolist()) == set(range(-48, 49))
    assert torch.equal((shifted[:, 0, :, 0] == 0).sum(1), shifts.abs())
    masked = MapAugmentation(0, 99).apply(maps) == 0
    assert set(masked[:, 0, :, 0].sum(1).tolist()) == set(range(100))
    assert masked[:, 0, :, 0].diff().sum(1).max() == 2
    assert torch.equal(masked[:, 0], masked[:, 1])
    assert math.isclose(masked.float().mean(), 49.5 / 174, abs_tol=0.02)
    with pytest.raises(NotewrightError, match="from 0 to 79"):
        MapAugmentation().apply(maps[:, :, :80])
