import csv

import numpy as np

from datamodules.rhythm.pairing import written_starts
from datamodules.rhythm.performances import generated_performance
from experiments import run
from experiments.rhythm import main
from notewright import load_transcriber
from notewright.engines.loading import WEIGHTS


def share_placed(path):
    model, rng = load_transcriber(path, threads=1), np.random.default_rng(1)
    unseen = [generated_performance(rng) for _ in range(8)]
    return np.mean(
        [
            np.isclose(model.place(each.notes, each.meter)[0] / 48, written_starts(each)).mean()
            for each in unseen
        ]
    )


def test_a_short_run_gives_a_network_that_places_unseen_notes(tmp_path):
    for steps in 1, 30:
        assert main([str(tmp_path / f"{steps}.onnx"), "--generated=20", f"--steps={steps}"]) == 0
    assert share_placed(tmp_path / "30.onnx") > max(0.85, share_placed(tmp_path / "1.onnx") + 0.05)


def test_the_bundled_checkpoint_and_its_export_place_notes_alike():
    assert share_placed(WEIGHTS / "parts/rhythm.pt") == share_placed(WEIGHTS / "parts/rhythm.onnx") > 0.9


def test_the_runner_validates_it_and_keeps_a_checkpoint(tmp_path):
    corpus = "[{corpus: played-rhythms, count: 3}]"
    flags = [
        f"--data.train={corpus}",
        f"--data.val={corpus}",
        "--data.steps_per_epoch=2",
        "--run.wandb=false",
    ]
    flags += [
        f"--model.init_from={WEIGHTS / 'parts/rhythm.pt'}",
        "--model.optimiser.lr=1e-5",
        "--run.name=run",
    ]
    assert run.main(["fit", "--config=rhythm.yaml", *flags, f"--trainer.default_root_dir={tmp_path}"]) == 0
    scores = [row["val/placed"] for row in csv.DictReader((tmp_path / "run/metrics.csv").read_text().split())]
    assert float(max(scores)) > 0.85
    assert share_placed(tmp_path / "run/checkpoints/best.ckpt") > 0.9


def test_a_folder_without_performances_is_named(tmp_path, capsys):
    assert main([str(tmp_path / "rhythm.onnx"), f"--asap={tmp_path}"]) == 1
    assert str(tmp_path) in capsys.readouterr().err
