import multiprocessing
import sys
from contextlib import nullcontext

import pytest
import torch
from torch import distributed
from torch.nn.parallel import DistributedDataParallel

from lightning_modules import vocano
from lightning_modules.vocano import VOCANO, MapAugmentation, Vat, divergence, unit, vat_loss
from notewright.models.singing.front_end import Inputs, samples_for
from notewright.models.singing.settings import MARGIN, SingingFrontEndSettings
from notewright.models.vocano.settings import VocanoNetworkSettings

FRAMES = 18


def small():
    torch.manual_seed(0)
    return VOCANO(
        SingingFrontEndSettings("mel"), VocanoNetworkSettings(width=8, blocks=1), Vat(), MapAugmentation(2, 4)
    )


def batch(seed):
    torch.manual_seed(seed)
    shape = (2, samples_for(FRAMES + 2 * MARGIN))
    labelled, unlabelled = (
        {"audio": torch.randn(shape), "inside": torch.ones(shape).bool()} for _ in range(2)
    )
    targets = {name: torch.rand(2, FRAMES).round() for name in ("activation", "onset", "offset")}
    return labelled | targets | {"unlabelled": unlabelled}


def gradients(module):
    return torch.cat([parameter.grad.flatten() for parameter in module.parameters()])


def bf16_loss(module, seed):
    with torch.autocast("cpu", torch.bfloat16):
        return module.losses(batch(seed))["loss"]


@pytest.fixture
def perturbations(monkeypatch):
    found, search = [], vocano.adversarial_perturbation
    monkeypatch.setattr(vocano, "adversarial_perturbation", lambda *a: found.append(search(*a)) or found[-1])
    return found


def test_the_perturbation_has_norm_40_and_does_more_harm_than_a_random_one(perturbations):
    torch.manual_seed(0)
    model, maps = VOCANO(network=VocanoNetworkSettings("resnet18")).model, torch.randn(4, 9, 174, 19)
    loss = vat_loss(model, Inputs(maps, maps[:, :0, 0]), Vat())
    assert perturbations[0].flatten(1).norm(dim=1).tolist() == pytest.approx([40] * 4, rel=1e-4)
    with torch.no_grad():
        random = divergence(model(maps, None), model(maps + 40 * unit(torch.rand_like(maps) - 0.5), None))
    assert loss > 1.5 * random.mean() > 0
    assert all(parameter.grad is None for parameter in model.parameters())


def test_every_19_frames_of_a_clip_get_the_same_norm():
    direction = unit(torch.randn(2, 3, 5, 57) * torch.arange(1, 58))
    torch.testing.assert_close(direction.unflatten(3, (3, 19)).square().sum((1, 2, 4)), torch.ones(2, 3))


def test_only_labelled_audio_reaches_the_running_statistics():
    module, supervised = small(), small()
    supervised.vat = Vat(weight=0)
    assert "vat" in module.losses(batch(1))
    supervised.losses(batch(1))
    torch.testing.assert_close(module.state_dict(), supervised.state_dict())
    assert all(getattr(layer, "track_running_stats", True) for layer in module.modules())


def test_bf16_finds_the_same_direction_and_trains_every_weight(perturbations):
    found = []
    for precision in nullcontext(), torch.autocast("cpu", torch.bfloat16):
        module = small()
        with precision:
            loss = module.losses(batch(1))["vat"]
        loss.backward()
        found.append(gradients(module))
    torch.testing.assert_close(*perturbations)
    assert torch.cosine_similarity(*found, dim=0) > 0.9


def separate_gradients(seeds):
    found = []
    for seed in seeds:
        module = small()
        bf16_loss(module, seed).backward()
        found.append(gradients(module))
    return torch.stack(found)


def test_accumulated_gradients_survive_the_search():
    module = small()
    for seed in 1, 2:
        bf16_loss(module, seed).backward()
    torch.testing.assert_close(gradients(module), separate_gradients([1, 2]).sum(0))


def accumulate_on_rank(rank, folder):
    torch.set_num_threads(1)
    distributed.init_process_group("gloo", f"file://{folder}/store", rank=rank, world_size=2)
    module = small()
    module.forward = lambda seed: bf16_loss(module, seed)
    wrapped = DistributedDataParallel(module)
    with wrapped.no_sync():
        wrapped(1 + rank).backward()
    wrapped(3 + rank).backward()
    torch.save(gradients(module), folder / f"{rank}.pt")
    distributed.destroy_process_group()


@pytest.fixture
def one_thread():
    """As in the ranks: threads change the order of sums, and bf16 and the search magnify the rounding."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.mark.usefixtures("one_thread")
@pytest.mark.skipif(
    sys.platform != "linux" or torch.cuda.is_available(), reason="forks after autograd has run"
)
def test_two_ranks_average_their_accumulated_gradients(tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    context = multiprocessing.get_context("fork")
    ranks = [
        context.Process(target=accumulate_on_rank, args=(rank, tmp_path), daemon=True) for rank in (0, 1)
    ]
    for process in ranks:
        process.start()
    for process in ranks:
        process.join(300)
    first, second = (torch.load(tmp_path / f"{rank}.pt") for rank in (0, 1))
    expected = separate_gradients([1, 2, 3, 4]).sum(0) / 2
    assert torch.equal(first, second)
    assert (first - expected).norm() < 0.02 * expected.norm()


def test_vat_ends_after_its_epochs(monkeypatch):
    module = small()
    module.vat.epochs = 2
    for epoch, has_vat in (1, True), (2, False):
        monkeypatch.setattr(VOCANO, "current_epoch", epoch)
        assert ("vat" in module.losses(batch(0))) == has_vat
