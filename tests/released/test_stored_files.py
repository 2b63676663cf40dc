"""Files written by the release of format 1 open, give what they gave, and resume.

Each network in format-1/runs was trained for seconds on format-1/take, and `heard.json` is what that release
made of the same recording. Never write these files again: a new format gets a folder beside this one.
"""

import csv
import json
import lzma
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import notewright
from experiments.run import main

STORED = Path(__file__).with_name("format-1")
HEARD = json.loads((STORED / "heard.json").read_text())
PAPERS = sorted(folder.name for folder in (STORED / "runs").iterdir())
TWO_MORE_STEPS = "--trainer.max_epochs=2", "--trainer.limit_train_batches=2", "--trainer.log_every_n_steps=1"


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The stored configs name their folders from the working directory."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    Path("nmp.onnx").write_bytes(lzma.decompress(Path("nmp.onnx.xz").read_bytes()))


@pytest.mark.parametrize("model", HEARD)
def test_a_stored_model_hears_what_it_heard(model, copy):
    found = notewright.transcribe("take/take.flac", model=model, meter=notewright.Meter(120))
    heard = HEARD[model]
    # Another CPU or resampler may move an edge by one frame.
    for field, tolerance in ("onset_s", 0.021), ("offset_s", 0.021), ("pitch_midi", 0.05):
        assert getattr(found.notes, field) == pytest.approx(heard[field], abs=tolerance), field
    if "f0_hz" in heard:
        assert np.interp(heard["f0_s"], found.f0.time_s, found.f0.frequency_hz) == pytest.approx(
            heard["f0_hz"], rel=0.003
        )
    for name, mean in heard["activation_means"].items():
        assert found.activations[name].mean() == pytest.approx(mean, rel=0.02), name


@pytest.mark.parametrize("paper", PAPERS)
def test_a_stored_run_resumes_with_its_weights_and_optimiser(paper, copy):
    last = Path("runs", paper, "checkpoints", "last.ckpt")
    before = torch.load(last, weights_only=True)
    assert main(["fit", f"--config=runs/{paper}/config.yaml", *TWO_MORE_STEPS]) == 0

    after = torch.load(last, weights_only=True)
    assert after["global_step"] == before["global_step"] + 2
    for name, weights in before["state_dict"].items():
        if name.endswith("weight"):
            assert (after["state_dict"][name] - weights).norm() <= 0.2 * weights.norm(), name
    old, new = (each["optimizer_states"][0]["state"] for each in (before, after))
    assert max(each["step"] for each in new.values()) == after["global_step"]
    for index, moments in old.items():
        assert all(new[index][name].shape == values.shape for name, values in moments.items())


def test_a_stored_run_folder_keeps_its_history_and_is_scored_by_its_name(copy):
    def logged():
        with Path("runs/nmp/metrics.csv").open() as file:
            return [float(row["train/loss"]) for row in csv.DictReader(file) if row["train/loss"]]

    history, config = logged(), "--config=runs/nmp/config.yaml"
    assert main(["test", config]) == 0
    assert json.loads(Path("runs/nmp/test.json").read_text())["take"]["onset_pitch"] == 1
    assert main(["fit", config, "--ckpt_path=runs/nmp/checkpoints/last.ckpt", *TWO_MORE_STEPS]) == 0
    assert logged()[:-2] == history
