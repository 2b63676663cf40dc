"""What a run does for a GPU, as far as a CPU can show it."""

from types import SimpleNamespace

import pytest
import torch
from torch import nn

from datamodules.nmp import NmpData
from experiments import sweep
from experiments.folders import RunFolder, read_metrics
from experiments.run import main
from lightning_modules.optimisation import Muon
from notewright.dsp.precision import full_precision
from notewright.models.melody.networks.msnet import MSNet


def test_a_sweep_passes_options_on_to_sbatch(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(
        sweep.subprocess, "run", lambda words, **_: commands.append(words) or SimpleNamespace(returncode=0)
    )
    own = ["nmp-ablation.yaml", f"--out={tmp_path}", "--slurm"]
    assert sweep.main([*own, "--sbatch", "--gpus-per-node=1", "--sbatch=-p 'long queue'"]) == 0
    assert commands[0][:4] == ["sbatch", "--gpus-per-node=1", "-p", "long queue"]


@pytest.mark.parametrize(
    ("device", "given", "workers", "pinned"),
    [("cpu", {}, 0, False), ("cuda", {}, 5, True), ("cuda", {"num_workers": 0}, 0, True)],
)
@pytest.mark.filterwarnings("ignore:This DataLoader will create")
def test_workers_and_pinned_memory_follow_the_device_and_the_job(device, given, workers, pinned, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    data = NmpData(**given)
    data.mixtures["train"] = None
    data.trainer = SimpleNamespace(strategy=SimpleNamespace(root_device=torch.device(device)), num_devices=2)
    loader = data.train_dataloader()
    assert (loader.num_workers, loader.pin_memory) == (workers, pinned)


@pytest.mark.filterwarnings("ignore:.*CUDA is not available")
def test_front_ends_run_without_tf32_and_the_network_keeps_it():
    before = torch.backends.cudnn.conv.fp32_precision
    with full_precision(torch.device("cuda")):
        assert torch.backends.cudnn.conv.fp32_precision == torch.backends.cuda.matmul.fp32_precision == "ieee"
    assert torch.backends.cudnn.conv.fp32_precision == before == "tf32"


def test_a_fit_logs_its_rate_gradient_norm_and_throughput(fitted):
    rows = [row for row in read_metrics(fitted().metrics) if "train/loss" in row]
    assert rows[0]["train/lr"] == pytest.approx(0.01) and rows[-1]["train/lr"] < 0.005
    assert all(row["train/gradient_norm"] > 0 and row["train/examples_per_s"] > 0 for row in rows)


def test_a_compiled_fit_compiles_its_training_steps_only_and_writes_the_same_checkpoint(
    tiny, fitted, tmp_path, monkeypatch, assert_same_weights
):
    graphs, compile_in_place = [], nn.Module.compile

    def backend(graph, inputs):
        graphs.append(torch.is_grad_enabled())
        return graph.forward

    monkeypatch.setattr(nn.Module, "compile", lambda self: compile_in_place(self, backend=backend))
    assert main(["fit", *tiny(tmp_path, "a", "hcn"), "--run.compile=true"]) == 0
    assert graphs and all(graphs)
    assert_same_weights(RunFolder(tmp_path / "a").last, fitted("hcn").last)


def test_msnet_trains_deterministically():
    network = MSNet(3, 360, 0.1)
    torch.use_deterministic_algorithms(True)
    try:
        network(torch.rand(2, 3, 8, 360)).sum().backward()
    finally:
        torch.use_deterministic_algorithms(False)
    assert network.encoders[0][1].weight.grad.any()


def test_muon_takes_a_scalar_parameter():
    gain = nn.Parameter(torch.tensor(1.0))
    optimiser = Muon([gain], lr=0.1, eps=1e-8, weight_decay=0)
    gain.square().backward()
    optimiser.step()
    assert gain.item() == pytest.approx(0.9)
