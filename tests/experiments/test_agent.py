"""Trials that are started as `wandb agent` starts them, but with no server."""

import pytest
import yaml
from wandb.sdk.lib.config_util import save_config_file_from_dict

from experiments import sweep
from experiments.config import read_yaml
from experiments.folders import RunFolder
from experiments.run import main
from experiments.trials import SWEEPS, _grid, agent_arguments, lone_trial, read_trials

PLAIN = {"name": "plain row", "model.init_from": "nmp", "published": {"synthetic/onset": 0.5}}
RESCORED = {
    "name": "strict",
    "stage": "test",
    "ckpt_path": "${trainer.default_root_dir}/plain-row-seed${seed_everything}/checkpoints/best.ckpt",
    "model.decoder": {"onset_threshold": 0.9},
}


@pytest.fixture
def command(tiny, tmp_path):
    arguments = [word for word in tiny(tmp_path / "runs") if not word.startswith("--model.network")]
    return ["fit", *arguments, "--trainer.max_steps=1", "--model.optimiser.lr=1e-5"]


@pytest.fixture
def as_agent(command, tmp_path, monkeypatch):
    def trial(run_id, row, *flags):
        point, path = {"row": row, "seed_everything": 4}, str(tmp_path / f"config-{run_id}.yaml")
        save_config_file_from_dict(path, {key: {"value": value} for key, value in point.items()})
        with monkeypatch.context() as patch:
            for name, value in {"SWEEP_ID": "abc", "RUN_ID": run_id, "SWEEP_PARAM_PATH": path}.items():
                patch.setenv(f"WANDB_{name}", value)
            return main([*command, *flags, *agent_arguments(point)])

    return trial


@pytest.fixture
def locally(command, tmp_path):
    parameters = {"row": {"values": [PLAIN, RESCORED]}, "seed_everything": {"values": [4]}}
    file = {"method": "grid", "command": ["${program}", *command, "${args}"], "parameters": parameters}
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(file))
    return lambda out, trial: sweep.main([str(tmp_path / "sweep.yaml"), f"--out={out}", f"--trial={trial}"])


def test_an_agent_and_sweep_py_give_the_same_table(as_agent, locally, tmp_path):
    assert as_agent("one", PLAIN) == as_agent("two", RESCORED) == 0
    assert locally(tmp_path / "local", 0) == locally(tmp_path / "local", 1) == 0
    report = (tmp_path / "runs/abc/report.md").read_text()
    assert "Test scores" in report and "| strict | 1 | " in report
    assert report == (tmp_path / "local/report.md").read_text()


@pytest.mark.parametrize("path", sorted(SWEEPS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_agent_names_a_shipped_sweeps_trials_as_sweep_py_does(path):
    for trial, point in zip(read_trials(path), _grid(read_yaml(path)["parameters"], path), strict=True):
        assert lone_trial(point, trial.request) == trial


def test_a_row_does_not_score_a_trial_that_is_still_training(as_agent, locally, tmp_path, capsys):
    out = tmp_path / "runs/abc"
    assert as_agent("one", PLAIN) == 0
    RunFolder(out / "plain-row-seed4").finished.unlink()
    assert as_agent("two", RESCORED) == locally(out, 1) == 1
    assert capsys.readouterr().err.count("plain-row-seed4, which has not finished") == 2
    assert locally(out, 0) == locally(out, 1) == 0
    assert "| strict | 1 |" in (out / "report.md").read_text()


def test_a_point_that_is_tried_twice_or_has_no_test_data_is_still_trained(as_agent, tmp_path, capsys):
    assert as_agent("one", PLAIN, "--data.test=[]") == as_agent("two", PLAIN, "--data.test=[]") == 0
    assert capsys.readouterr().out.count("no test scores: data.test lists no corpora") == 2
    assert len(list(tmp_path.glob("runs/abc/*/checkpoints/best.ckpt"))) == 2
