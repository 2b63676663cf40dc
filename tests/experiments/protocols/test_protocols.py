"""Every published protocol and every sweep, for a few steps and through to its report."""

import json
import math
import os
import shutil

import pytest

from experiments import report, run, sweep
from experiments.config import CONFIGS, flattened, layered
from experiments.folders import RunFolder, read_csv
from experiments.trials import SWEEPS, read_trials

PROTOCOLS = sorted(path.stem for path in CONFIGS.glob("paper/*.yaml"))
SWEEP_FILES = sorted(SWEEPS.glob("*.yaml"))
SMALL_NETWORKS = {
    "attention": ["--model.network.encoder_layers=1", "--model.network.encoder_size=8"],
    "melody": ["--model.network.width=0.1", "--data.segment_frames=8"],
    "vocano": ["--model.network.depth=8", "--model.network.widening=6"],
}
slow = pytest.mark.skipif(
    not os.environ.get("NOTEWRIGHT_TEST_SWEEPS"), reason="NOTEWRIGHT_TEST_SWEEPS is not set"
)


def layers(protocol):
    paper = protocol.partition("-")[0]
    return list(dict.fromkeys([f"{paper}.yaml", f"paper/{paper}.yaml", f"paper/{protocol}.yaml"]))


def briefly(configs, root, small=True):
    """Flags that shorten a run, and leave its corpora, losses and choice of checkpoint alone."""
    config, flags = flattened(layered(configs)), [f"--data.root={root}", "--run.wandb=false"]
    flags += ["--trainer.max_steps=2", "--trainer.log_every_n_steps=1", "--trainer.accelerator=cpu"]
    counts = {"data.batch_size": 2, "data.unlabelled_batch_size": 2, "data.val_batches": 1}
    flags += [f"--{key}={count}" for key, count in counts.items() if config.get(key)]
    if small:
        flags += ["--data.num_workers=0", *SMALL_NETWORKS.get(configs[0].removesuffix(".yaml"), [])]
    return flags


def published(trial):
    figures = [
        word.partition("=")[2] for word in trial.request.overrides if word.startswith("--run.published=")
    ]
    return set(json.loads(figures[0])) if figures else set()


def measured(folder):
    summary = json.loads(folder.summary("test").read_text())
    assert all(math.isfinite(value) for scores in summary.values() for value in scores.values())
    return {f"{corpus}/{name}" for corpus, scores in summary.items() for name in scores}


@pytest.mark.parametrize(
    "small", [pytest.param(True, id="small"), pytest.param(False, id="full", marks=slow)]
)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_protocol_runs_to_a_report_with_every_published_score(protocol, small, stand_ins, tmp_path):
    configs, folder = layers(protocol), RunFolder(tmp_path / "run")
    arguments = [f"--config={name}" for name in configs] + briefly(configs, stand_ins, small)
    for stage in "fit", "test":
        assert run.main([stage, *arguments, f"--trainer.default_root_dir={tmp_path}", "--run.name=run"]) == 0
    shutil.rmtree(folder.best.parent)
    assert report.main([str(folder.path), "--out", str(tmp_path / "report")]) == 0

    losses = [float(row["train/loss"]) for row in read_csv(folder.metrics) if row["train/loss"]]
    assert len(losses) == 2 and all(map(math.isfinite, losses))
    assert folder.summary("val").exists()
    trials = [each for path in SWEEP_FILES for each in read_trials(path) if each.request.configs == configs]
    assert set(layered(configs).get("run", {}).get("published", {})).union(
        *map(published, trials)
    ) <= measured(folder)
    assert "| run | 1 |" in (tmp_path / "report.md").read_text()


@slow
@pytest.mark.parametrize("path", SWEEP_FILES, ids=lambda path: path.stem)
def test_every_row_of_a_sweep_runs_to_the_report(path, stand_ins, tmp_path):
    trials, out = read_trials(path, seeds=[0]), tmp_path / "runs"
    base = briefly(trials[0].request.configs, stand_ins)
    assert sweep.main([str(path), "--seeds", "0", "--out", str(out), "--", *base]) == 0
    table = (out / "report.md").read_text()
    for trial in trials:
        folder = RunFolder(out / trial.name)
        shutil.rmtree(folder.best.parent, ignore_errors=True)
        assert published(trial) <= measured(folder)
        assert f"| {trial.label} | 1 |" in table


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_whole_recordings_are_scored_in_every_epoch_only_if_they_choose_the_checkpoint(protocol):
    config = flattened(layered(layers(protocol)))
    assert config.get("run.score_once", False) == (config.get("run.monitor") == "val/loss")


def test_the_melody_protocol_has_the_released_burst_loss():
    loss = layered(layers("melody"))["model"]["init_args"]["loss"]
    assert loss == {"burst_weight": 1, "pooled": True, "unvoiced_window": 5}


def test_the_melody_ablation_is_like_the_paper_s_table():
    trials = read_trials(SWEEPS / "melody-ablation.yaml")
    assert all("/pooled_" in name for trial in trials for name in published(trial))
    assert [trial.request.stage for trial in trials if "median" in trial.label] == ["test"] * 3


def test_vocano_s_sweep_has_all_three_test_sets_and_separates_only_the_paper_s_songs():
    for trial in read_trials(SWEEPS / "vocano-unlabelled.yaml"):
        assert {name.partition("/")[0] for name in published(trial)} == {"molina", "dali", "cmedia"}
        settings = json.dumps(layered(trial.request.configs)) + " ".join(trial.request.overrides)
        assert settings.count('"corpus": "dali"') == settings.count('"songs": "vocano"') > 0
