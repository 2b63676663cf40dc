import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

from datamodules.nmp import NmpData
from experiments.config import flattened, read_yaml
from experiments.folders import RunFolder, job_fingerprint, new_folder, read_csv, read_metrics, write_csv
from experiments.run import main
from notewright.engines.checkpoints import load_model, read_checkpoint
from notewright.errors import NotewrightError


def test_a_fit_leaves_its_folder_and_says_how_to_use_it(tiny, tmp_path, capsys):
    flags = ["--model.decoder.frame_threshold", "0.45", "--model.network.contour", "false"]
    interpolated = ["--run.group=${trainer.accelerator}-runs", "--trainer.max_epochs=1"]
    assert main(["fit", *tiny(tmp_path / "my runs"), *flags, *interpolated]) == 0

    (folder,) = map(RunFolder, (tmp_path / "my runs").iterdir())
    printed = capsys.readouterr().out
    assert "built-in synthetic corpus" in printed
    score = json.loads(folder.summary("val").read_text())["synthetic"]["frame_accuracy"]
    assert f"{score:.3f}" in printed.partition("best checkpoint")[2]
    *_, flag, path = shlex.split(printed.splitlines()[-1])
    assert (flag, Path(path)) == ("--model", folder.best)
    model = load_model(folder.best)
    assert (model.decoder.frame_threshold, model.network_settings.contour) == (0.45, False)
    config = flattened(read_yaml(folder.config))
    assert (config["run.group"], config["model.optimiser.schedule"]) == ("cpu-runs", "decay")
    assert [row["step"] for row in read_metrics(folder.metrics) if "train/loss" in row] == [0, 1, 2]


@pytest.mark.parametrize("paper", ["nmp", "attention"])
def test_a_fits_last_line_works_when_pasted(paper, tiny, fitted, tmp_path, monkeypatch, capsys):
    folder = fitted(paper)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.defpath)
    assert main(["fit", *tiny(folder.path.parent, paper, paper)]) == 0
    subprocess.run(capsys.readouterr().out.splitlines()[-1], shell=True, check=True)
    assert (folder.path / "example.mid").exists()


def test_a_saved_config_repeats_its_run(fitted, tmp_path, assert_same_weights):
    again = ["fit", f"--config={fitted().config}", f"--trainer.default_root_dir={tmp_path}"]
    assert main([*again, "--run.name=same"]) == main([*again, "--run.name=other", "--seed_everything=1"]) == 0
    assert_same_weights(fitted().last, RunFolder(tmp_path / "same").last)
    with pytest.raises(AssertionError):
        assert_same_weights(fitted().last, RunFolder(tmp_path / "other").last)


def test_validate_repeats_the_fits_scores_and_a_flag_beats_the_checkpoint(tiny, fitted, tmp_path):
    weights = f"--ckpt_path={fitted().best}"
    assert main(["validate", *tiny(tmp_path, "same"), weights]) == 0
    assert read_csv(tmp_path / "same" / "val.csv") == read_csv(fitted().recordings("val"))
    deaf = ["--model.decoder.frame_threshold=0.999", "--model.decoder.onset_threshold=0.999"]
    assert main(["predict", *tiny(tmp_path, "deaf"), weights, *deaf]) == 0
    written = RunFolder(tmp_path / "deaf").predictions / "synthetic"
    assert len(list(written.rglob("*.mid"))) == 3
    assert [read_csv(path) for path in written.rglob("*.notes.csv")] == [[], [], []]


def test_the_last_step_is_validated(tiny, tmp_path):
    assert (
        main(["fit", *tiny(tmp_path, "a"), "--trainer.max_steps=2", "--trainer.check_val_every_n_epoch=5"])
        == 0
    )
    assert read_checkpoint(RunFolder(tmp_path / "a").best)["global_step"] == 2


def test_early_stopping_keeps_the_lowest_loss_and_stays_stopped(tiny, tmp_path):
    frozen = ["--model.optimiser.lr=0", "--model.network.frozen_batch_norm=true", "--data.val_batches=1"]
    stopping = ["--run.monitor=val/loss", "--run.patience=2", "--trainer.max_epochs=9"]
    folder = RunFolder(tmp_path / "a")
    for _ in range(2):
        assert main(["fit", *tiny(tmp_path, "a"), *frozen, *stopping, "--data.steps_per_epoch=1"]) == 0
        losses = [row["val/loss"] for row in read_metrics(folder.metrics) if "val/loss" in row]
        best, last = (read_checkpoint(path)["global_step"] for path in (folder.best, folder.last))
        assert (best, last) == (losses.index(min(losses)) + 1, best + 2)


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("fitt", [], "did you mean 'fit'"),
        ("fit", ["--config=nmp.yml"], "did you mean 'nmp.yaml'"),
        ("fit", ["--model.network.contur=false"], "did you mean 'model.network.contour'"),
        ("fit", ["--config=typo.yaml"], "did you mean 'trainer.max_epochs'"),
        ("fit", ["--model.decoder.frame_treshold=0.4"], "did you mean 'frame_threshold'"),
        ("fit", ["--model.optimiser.lr=fast"], "model.optimiser.lr: Expected a float"),
        ("fit", ["--model=lightning_modules.nmp.NPM"], "NPM"),
        ("fit", ["--data.root=${nowhere}"], "nowhere"),
        ("fit", ["--data.train=[maps]", "--data.root=nowhere"], "nowhere"),
        ("fit", ["--trainer.accelerator=abacus"], "abacus"),
        ("fit", ["--trainer.val_check_interval=50"], "val_check_interval"),
        ("fit", ["--run.monitor=val/scor"], "did you mean 'val/score'"),
        ("fit", ["--trainer.default_root_dir=typo.yaml/runs"], "typo.yaml"),
        ("fit", ["--data.train=[{corpus: synthetic, stem: voice}]"], "`separate: true`"),
        ("fit", ["--data.batch_size=0"], "batch_size"),
        ("test", [], "--ckpt_path"),
        ("predict", ["--run.name=never-run"], "--ckpt_path"),
        ("test", ["--ckpt_path=typo.yaml"], "typo.yaml"),
    ],
)
def test_a_mistake_is_one_line(tiny, tmp_path, monkeypatch, capsys, command, flags, message):
    monkeypatch.chdir(tmp_path)
    Path("typo.yaml").write_text("trainer: {max_epoch: 1}")
    assert main([command, *tiny(tmp_path), *flags]) == 1
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "GPU available" not in line)
    assert message in line and len(line) < 300


def test_a_loader_workers_error_is_one_line(tiny, tmp_path, monkeypatch, capsys):
    def example(*_):
        raise NotewrightError("take.wav: no notes")

    monkeypatch.setattr(NmpData, "example", example)
    assert main(["fit", *tiny(tmp_path), "--data.num_workers=1"]) == 1
    assert capsys.readouterr().err.splitlines()[-1] == "error: take.wav: no notes"


def test_a_named_run_is_not_resumed_with_other_settings(tiny, fitted, capsys):
    before = fitted().config.read_text()
    assert main(["fit", *tiny(fitted().path.parent, "nmp"), "--model.optimiser.lr=0.5"]) == 1
    refusal = capsys.readouterr().err
    assert "model.optimiser.lr" in refusal and f"--config {fitted().config}" in refusal
    assert fitted().config.read_text() == before


def test_a_job_from_before_score_once_finds_its_folder():
    """The hash is the one that the first release gave these settings."""
    layers = {"seed_everything": 0, "run": {"monitor": "val/loss", "score_once": True}}
    assert job_fingerprint(layers, ["--data.root=x"]) == "92680d6d"


def test_runs_that_start_together_get_their_own_folders(tmp_path):
    assert len({new_folder(tmp_path, "nmp", create=True) for _ in range(3)}) == 3


def test_a_recordings_name_is_no_formula(tmp_path):
    write_csv(tmp_path / "a.csv", [{"recording": "=1+1", "score": -0.5}])
    assert read_csv(tmp_path / "a.csv") == [{"recording": "'=1+1", "score": "-0.5"}]
