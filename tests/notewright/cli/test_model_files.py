"""Exporting, and what `--model` does with files that are not what they should be."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from notewright import description
from notewright.engines.checkpoints import load_model, save_weights
from notewright.engines.loading import bundled_names
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    torch.manual_seed(0)
    path = tmp_path_factory.mktemp("run") / "last.ckpt"
    save_weights(
        NmpModel(
            NmpFrontEndSettings(),
            NmpNetworkSettings(),
            NmpDecoderSettings(onset_threshold=0.9, frame_threshold=0.9),
        ),
        path,
    )
    torch.save(torch.load(path) | {"optimizer_states": [torch.zeros(100_000)]}, path)
    return path


def test_an_export_transcribes_as_its_checkpoint(command, checkpoint, saved_take):
    assert command("export", checkpoint, "model.onnx").status == 0
    for folder, model in ("torch", checkpoint), ("onnx", "model.onnx"):
        assert (
            command(
                "transcribe", saved_take("clean"), "--model", model, "--format", "npz", "-o", folder
            ).status
            == 0
        )
    assert np.allclose(np.load("torch/take.npz")["note"], np.load("onnx/take.npz")["note"], atol=0.02)


def test_weights_are_exported_without_the_optimiser(command, checkpoint):
    command("export", checkpoint, "full.pt"), command("export", checkpoint, "half.pt", "--half")
    assert Path("half.pt").stat().st_size < Path("full.pt").stat().st_size < checkpoint.stat().st_size / 2
    assert load_model(Path("half.pt")).decoder.onset_threshold == 0.9


def test_an_export_overwrites_only_when_asked_and_never_its_input(command, checkpoint):
    Path("model.pt").write_text("mine")
    assert "exists" in command("export", checkpoint, "model.pt").errors[0]
    assert "must end in .onnx or .pt" in command("export", checkpoint, "model.bin").errors[0]
    assert "only to a .pt" in command("export", checkpoint, "model.onnx", "--half").errors[0]
    assert "only to an .onnx" in command("export", checkpoint, "new.pt", "--int8", "a.wav").errors[0]
    assert Path("model.pt").read_text() == "mine"
    assert command("export", checkpoint, "model.pt", "--overwrite").status == 0
    assert "the checkpoint itself" in command("export", "model.pt", "model.pt", "--overwrite").errors[0]


class MakesAFile:
    def __reduce__(self):
        return Path.touch, (Path("made"),)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--model code.pt", "code.pt: not a checkpoint of tensors"),
        ("--model cut.pt", "cut.pt: damaged"),
        ("--model cut.onnx", "cut.onnx: damaged"),
        ("--model newer.pt", "upgrade Notewright"),
        ("--model gone.pt", "gone.pt: no such model file"),
        ("--model nmpp", "unknown model 'nmpp'"),
        ("--model good.pt --device abacus", "cannot use the device 'abacus'"),
        ("--model good.pt --threads 0", "number of threads"),
    ],
)
def test_a_bad_model_gets_one_line_and_runs_no_code(command, checkpoint, saved_take, flags, cause):
    Path("good.pt").write_bytes(checkpoint.read_bytes())
    for name in "cut.pt", "cut.onnx":
        Path(name).write_bytes(checkpoint.read_bytes()[:5000])
    torch.save({"state_dict": MakesAFile()}, "code.pt")
    torch.save({description.KEY: {"format_version": description.FORMAT_VERSION + 1}}, "newer.pt")
    outcome = command("transcribe", saved_take("clean"), *flags.split())
    assert (outcome.status, len(outcome.errors)) == (1, 1)
    assert cause in outcome.errors[0]
    assert not Path("made").exists()


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_model_imports_nothing_heavy(name, saved_take, tmp_path):
    script = "import sys; from notewright.cli import main; assert main() == 0; print(*sys.modules)"
    words = [sys.executable, "-c", script, "transcribe", saved_take("stereo"), "-o", tmp_path]
    words += ["--model", name, "--format", "midi,csv", "--tempo", "120"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    heavy = {"torch", "onnx", "scipy", "matplotlib", "pretty_midi", "mir_eval", "av", "tqdm", "music21"}
    assert heavy.isdisjoint(imported)
    assert (tmp_path / "take.mid").exists()


@pytest.mark.parametrize(
    "words",
    [
        "export nmp out.onnx",
        "transcribe a.wav b.wav --model mine.ckpt",
        "transcribe a.wav b.wav --device cuda",
        "transcribe a.wav b.wav --separate",
    ],
)
def test_without_torch_one_line_says_what_to_install(command, monkeypatch, words):
    monkeypatch.setitem(sys.modules, "torch", None)
    Path("mine.ckpt").touch()
    outcome = command(*words.split())
    assert (outcome.status, len(outcome.errors)) == (1, 1)
    assert "needs torch" in outcome.errors[0] and "pip install ." in outcome.errors[0]
