"""A user's own network, front end, optimiser and loss, through the files in examples/."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml

from experiments import sweep
from experiments.config import flattened, read_yaml
from experiments.folders import RunFolder, read_csv, read_metrics
from experiments.run import main
from notewright.audio import Audio
from notewright.engines.checkpoints import read_checkpoint
from notewright.engines.export import export_onnx
from notewright.engines.loading import load_torch_model, load_transcriber
from notewright.errors import NotewrightError
from notewright.models.hcn.model import HcnModel
from notewright.models.hcn.settings import HcnNetworkSettings
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import MelodyDecoderSettings
from notewright.models.own import OwnPart
from notewright.models.singing.settings import SingingDecoderSettings
from notewright.types import Meter

EXAMPLES = Path(__file__).parents[2] / "examples"
SPECTROGRAM = "own_front_end.PitchSpectrogram"
SMALL = (
    "{class_path: own_front_end.PitchSpectrogram, init_args: {window: 512, bins: 60, bins_per_octave: 12}}"
)
NETWORKS = {
    "nmp": "own_network.Net",
    "hcn": "own_network.SingingNet",
    "vocano": "own_network.SingingNet",
    "melody": "own_network.PitchNet",
    "attention": "own_network.Encoder",
}
FRONT_ENDS = {
    "nmp": [f"--model.front_end={SPECTROGRAM}", "--model.front_end.window=512"],
    "hcn": [f"--model.front_end={SMALL}"],
    "vocano": [f"--model.front_end={SMALL}"],
    "melody": [
        f"--model.front_end={SMALL}",
        "--model.front_end.bins=360",
        "--model.front_end.bins_per_octave=60",
    ],
    "attention": ["--model.front_end.class_path=own_front_end.LearntBands", "--model.front_end.bands=9"],
}
MISTAKEN = """
import torch
from torch import nn
from own_network import Net

class Transposed(Net):
    def forward(self, x):
        return {name: y.transpose(1, 2) for name, y in super().forward(x).items()}

class Bare(Net):
    def forward(self, x):
        return super().forward(x)["note"]

class TooNarrow(nn.Module):
    def __init__(self):
        super().__init__()
        self.layer = nn.Conv1d(80, 88, 1)

    def forward(self, x):
        return self.layer(x)

class Halving(nn.Module):
    def forward(self, audio):
        return audio.unfold(1, 512, 512).transpose(1, 2)

class Logarithm(nn.Module):
    def forward(self, audio):
        return torch.stft(audio, 616, 256, window=torch.ones(616), return_complex=True).abs().log()

class Branching(Net):
    def forward(self, x):
        return {name: y + 9 * (int(x.shape[0]) > 1) for name, y in super().forward(x).items()}

class Lazy(nn.Module):
    reach = 40

    def __init__(self):
        super().__init__()
        self.layer = nn.LazyConv1d(176, 3, padding=40, dilation=40)

    def forward(self, x):
        return dict(zip(("onset", "note"), self.layer(x).transpose(1, 2).chunk(2, dim=2)))
"""


@pytest.fixture(autouse=True)
def in_examples(tmp_path, monkeypatch):
    """The user's files lie in the working directory, which is not on the import path."""
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "lab"))
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    Path("mistaken.py").write_text(MISTAKEN)
    yield
    for path in Path().glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture
def own(tiny):
    """Arguments for a tiny run, without the flags that only the paper's network has."""

    def arguments(name, paper="nmp"):
        return [word for word in tiny("runs", name, paper) if not word.startswith("--model.network")]

    return arguments


def activations(transcriber):
    time_s = np.arange(3 * 16000) / 16000
    tone = np.float32(0.3 * np.sin(2 * np.pi * 220 * time_s) * (time_s % 1 < 0.6))
    noise = np.random.default_rng(0).normal(0, 0.01, len(tone)).astype(np.float32)
    return transcriber.activations(Audio.from_array(tone + noise, 16000), Meter(120))


def assert_export_needs_nothing(checkpoint, trust):
    model = load_torch_model(checkpoint, trust)
    export_onnx(model, Path("own.onnx"))
    for name in trust:
        del sys.modules[name]
        Path(f"{name}.py").unlink()
    wanted, found = activations(model), activations(load_transcriber("own.onnx"))
    assert wanted.keys() == found.keys()
    for name in wanted.keys() & {"onset", "note", "voicing", "onsets_by_values"}:
        np.testing.assert_allclose(found[name], wanted[name], atol=2e-3, err_msg=name)


@pytest.mark.parametrize("paper", NETWORKS)
def test_own_parts_train_resume_test_and_export(paper, own, assert_same_weights):
    flags = [f"--model.network.class_path={NETWORKS[paper]}", "--model.network.width=5", *FRONT_ENDS[paper]]
    flags += ["--model.optimiser.schedule=constant"]
    assert main(["fit", *own("whole", paper), *flags]) == 0
    assert main(["fit", *own("halves", paper), *flags, "--trainer.max_epochs=1"]) == 0
    assert main(["fit", "--config=runs/halves/config.yaml", "--trainer.max_epochs=2"]) == 0
    whole = RunFolder(Path("runs/whole"))
    assert_same_weights(whole.last, "runs/halves/checkpoints/last.ckpt")
    assert flattened(read_yaml(whole.config))["model.network.width"] == 5

    assert (
        main(["validate", f"--config={whole.config}", "--run.name=again", f"--ckpt_path={whole.best}"]) == 0
    )
    assert read_csv(Path("runs/again/val.csv")) == read_csv(whole.recordings("val"))
    assert_export_needs_nothing(whole.best, ["own_network", "own_front_end"])


@pytest.mark.parametrize("part", ["network", "front_end"])
@pytest.mark.parametrize("paper", ["nmp", "hcn", "melody", "attention"])
def test_one_own_part_works_with_the_papers_other_part(paper, part, own):
    flags = [f"--config=own_{part}.yaml"] if paper == "nmp" else FRONT_ENDS[paper]
    if paper != "nmp" and part == "network":
        flags = [f"--model.network={NETWORKS[paper]}", "--model.network.init_args.width=4"]
    elif paper == "melody":
        flags = [*flags, "--model.network.name=msnet", "--model.network.width=0.1"]
    assert main(["fit", *own("a", paper), *flags, "--trainer.max_steps=1"]) == 0
    assert_export_needs_nothing("runs/a/checkpoints/best.ckpt", [f"own_{part}"])


@pytest.mark.parametrize(("paper", "kind"), [("nmp", "LogCqt"), ("hcn", "LogMel"), ("melody", "LogVqt")])
def test_nnaudio_s_front_ends_serve_an_own_network(paper, kind, own):
    flags = [f"--model.front_end=notewright.dsp.front_ends.{kind}", "--model.front_end.bins=72"]
    flags += [f"--model.network={'mistaken.Lazy' if paper == 'nmp' else NETWORKS[paper]}"]
    assert main(["fit", *own("a", paper), *flags, "--trainer.max_steps=1"]) == 0
    assert_export_needs_nothing(
        "runs/a/checkpoints/best.ckpt", ["mistaken" if paper == "nmp" else "own_network"]
    )


def test_an_own_front_end_s_frames_lie_where_the_paper_s_do():
    click = torch.zeros(1, 16000).index_fill(1, torch.tensor(8192), 1)
    singing = HcnModel.of(
        OwnPart("notewright.dsp.front_ends.LogMel"), HcnNetworkSettings(), SingingDecoderSettings()
    )
    measured = singing.measure(click, torch.ones_like(click).bool())
    assert measured["own"].sum(2).argmax() == (8192 - 512) / 320
    assert measured["own"].shape[1] == measured["strength"].shape[1]

    network = OwnPart("own_network.PitchNet")
    melody = MelodyModel.of(OwnPart("notewright.dsp.front_ends.LogMel"), network, MelodyDecoderSettings())
    maps = melody.measure(click.roll(-192), torch.ones_like(click))["maps"]
    assert maps.sum((2, 3)).argmax() == (8000 - melody.layout.margin) / 80


def test_an_own_front_end_s_weights_are_learnt(own):
    for name, rate in ("still", 0), ("moved", 0.01):
        flags = [*FRONT_ENDS["attention"], f"--model.optimiser.lr={rate}", "--trainer.max_steps=1"]
        assert main(["fit", *own(name, "attention"), *flags]) == 0
    still, moved = (read_checkpoint(Path(f"runs/{n}/checkpoints/last.ckpt")) for n in ("still", "moved"))
    assert not torch.equal(*(each["state_dict"]["model.bands.own.filters.weight"] for each in (still, moved)))


def test_an_own_optimiser_and_schedule_train_and_resume(own, assert_same_weights, monkeypatch):
    flags = [
        "--config=own_network.yaml",
        "--config=own_optimiser.yaml",
        "--model.optimiser.schedule.peak_at=0.5",
    ]
    assert main(["fit", *own("whole"), *flags]) == 0
    whole = RunFolder(Path("runs/whole"))
    rates = [row["train/lr"] for row in read_metrics(whole.metrics) if "train/lr" in row]
    assert rates == pytest.approx([0.005 * share / 3 for share in (1, 2, 3, 3, 2, 1)])
    assert "square_avg" in read_checkpoint(whole.last)["optimizer_states"][0]["state"][0]

    from own_network import Net

    def forward(self, cqt, forward=Net.forward):
        if self.training and Path("runs/halves/checkpoints/last.ckpt").exists():
            raise NotewrightError("the job dies in its second epoch")
        return forward(self, cqt)

    with monkeypatch.context() as patch:
        patch.setattr(Net, "forward", forward)
        assert main(["fit", *own("halves"), *flags]) == 1
    assert main(["fit", "--config=runs/halves/config.yaml"]) == 0
    assert_same_weights(whole.last, "runs/halves/checkpoints/last.ckpt")


def test_an_own_loss_is_what_is_trained_and_its_checkpoint_needs_no_trust(own):
    for gamma in 0, 2:
        flags = ["--config=own_loss.yaml", f"--model.gamma={gamma}", "--trainer.max_steps=1"]
        assert main(["fit", *own(f"g{gamma}"), *flags]) == 0
    plain, focal = (read_metrics(Path(f"runs/g{gamma}/metrics.csv"))[0]["train/note"] for gamma in (0, 2))
    assert focal < plain
    assert main(["test", "--config=runs/g2/config.yaml"]) == 0
    assert not load_torch_model("runs/g2/checkpoints/best.ckpt").network_settings.contour


def test_a_sweep_compares_an_own_network_with_the_paper_s(own):
    base = [word for word in own(None) if not word.startswith("--trainer.default_root_dir")]
    assert sweep.main(["own_sweep.yaml", "--seeds", "0", "--", *base, "--trainer.max_steps=1"]) == 0
    table = Path("runs/own_sweep/report.md").read_text()
    assert "| NMP | 1 |" in table and "| Ours | 1 |" in table


def test_the_runner_opens_a_checkpoint_s_own_parts_only_if_they_are_named(own, capsys):
    assert main(["fit", *own("a"), "--config=own_network.yaml", "--trainer.max_steps=1"]) == 0
    assert "--trust own_network --model" in capsys.readouterr().out
    assert main(["test", *own("a")]) == 1
    assert "--trust own_network" in capsys.readouterr().err
    assert main(["test", *own("a"), "--trust", "own_network"]) == 0
    assert (
        flattened(read_yaml(Path("runs/a/test-config.yaml")))["model.network.class_path"] == NETWORKS["nmp"]
    )
    assert main(["test", *own("a"), "--model.network=own_network.Net"]) == 0
    assert main(["test", *own("a"), "--model.network=own_network.Net", "--model.network.width=3"]) == 1
    assert "model.network.width cannot be 3" in capsys.readouterr().err
    assert main(["fit", *own("a")]) == 1
    assert "holds a run with model.network.class_path" in capsys.readouterr().err


def test_print_config_shows_the_own_parts(capsys):
    configs = "--config=vocano.yaml", "--config=own_optimiser.yaml"
    with pytest.raises(SystemExit):
        main(
            [
                "fit",
                *configs,
                "--model.network=a.B",
                "--model.network.size=${seed_everything}",
                "--print_config",
            ]
        )
    model = yaml.safe_load(capsys.readouterr().out)["model"]["init_args"]
    assert model["network"] == {"class_path": "a.B", "init_args": {"size": 0}}
    assert model["optimiser"]["schedule"]["class_path"] == "own_optimiser.Triangle"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("network=mistaken.Transposed", "`onset` must be (2, 172, 88), not (2, 88, 172)"),
        ("network=mistaken.Bare", "must return a dict with onset, note"),
        ("network=mistaken.TooNarrow", "(mistaken.py, line 20)"),
        ("network=own_network.Nett", "did you mean 'Net'"),
        ("network=nowhere.Net", "No module named 'nowhere'"),
        ("network=own_network.Net network.widht=3", "did you mean 'width'"),
        ("network=own_network.Net init_from=nmp", "the weights of nmp are for the paper's"),
        ("front_end=mistaken.Halving", "must return (2, bins, 172)"),
        ("front_end=mistaken.Logarithm", "also for an input of zeros"),
        (f"front_end={SPECTROGRAM} front_end.bins=80", "80 bins, and the network reads 309"),
        (f"front_end={SPECTROGRAM} front_end.hop=512", "hop is 256 here"),
        ("optimiser=own_network.Net", "not a subclass of torch's Optimizer"),
        ("optimiser.schedule=torch.optim.lr_scheduler.StepLR", "step_size"),
    ],
)
def test_a_part_that_does_not_fit_is_one_line_at_the_start(flags, message, own, capsys):
    assert main(["fit", *own("a"), *(f"--model.{flag}" for flag in flags.split())]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not Path("runs/a/metrics.csv").exists()


def test_a_model_without_an_interface_for_own_parts_says_so(own, capsys):
    assert main(["fit", *own("a", "patch_cnn"), "--model.network=own_network.Net"]) == 1
    assert "takes no own network" in capsys.readouterr().err


def test_an_export_that_would_differ_from_torch_is_refused(own):
    assert main(["fit", *own("a"), "--model.network=mistaken.Branching", "--trainer.max_steps=1"]) == 0
    with pytest.raises(NotewrightError, match="gives another `onset` than torch"):
        export_onnx(load_torch_model("runs/a/checkpoints/best.ckpt", ["mistaken"]), Path("own.onnx"))
    assert not Path("own.onnx").exists()
