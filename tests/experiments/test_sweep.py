import json

import pytest
import yaml

from experiments import sweep
from experiments.cli import Runner
from experiments.config import flattened, layered, read_yaml
from experiments.folders import RunFolder
from experiments.trials import SWEEPS, agent_arguments, read_trials
from notewright.errors import NotewrightError

COMMAND = ["${env}", "${interpreter}", "${program}", "fit", "--config", "nmp.yaml", "${args}"]


def write_sweep(folder, parameters, **keys):
    path = folder / "sweep.yaml"
    path.write_text(yaml.safe_dump({"method": "grid", "command": COMMAND, "parameters": parameters} | keys))
    return path


class Parsed(Exception):
    pass


class Parser(Runner):
    """Stops before anything is built."""

    def before_instantiate_classes(self):
        raise Parsed(self.config)


def parsed(request):
    with pytest.raises(Parsed) as stopped:
        Parser(request.stage, layered(request.configs), request.overrides)
    return flattened(stopped.value.args[0].as_dict())


@pytest.mark.parametrize("path", sorted(SWEEPS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_trial_parses_and_differs(path):
    assert set(read_yaml(path)) <= {
        "program",
        "method",
        "metric",
        "command",
        "parameters",
        "name",
        "description",
    }
    configs = [parsed(trial.request) for trial in read_trials(path)]
    settings = {str({key: x for key, x in c.items() if not key.startswith("run.")}) for c in configs}
    assert len(settings) == len(configs) > 1


def test_arguments_are_spelt_as_wandbs_agent_spells_them():
    utilities = pytest.importorskip("wandb.sdk.launch.sweeps.utils")
    point = {"row": {"name": "A", "model.x": False}, "model.y": "null", "model.z": [1e-8, 2], "on": True}
    command = {"args": {key: {"value": value} for key, value in point.items()}}
    assert agent_arguments(point) == utilities.create_sweep_command_args(command)["args"]


def test_rows_cross_with_parameters_and_seeds_and_beat_the_base(tmp_path):
    rows = [{"name": "a/b", "model.x": 1}, {"name": "a b"}]
    path = write_sweep(tmp_path, {"row": {"values": rows}, "lr": {"values": [1, 2]}, "fixed": {"value": 3}})
    trials = read_trials(path, [0, 1], ["--config", "hcn.yaml", "--model.x=0"])
    assert len({trial.name for trial in trials}) == 8
    assert all("/" not in trial.name for trial in trials)
    assert {trial.label for trial in trials} == {"a/b, lr=1", "a/b, lr=2", "a b, lr=1", "a b, lr=2"}
    assert trials[0].request.configs == ["hcn.yaml"]
    assert [word for word in trials[0].request.overrides if "model.x" in word] == [
        "--model.x=0",
        "--model.x=1",
    ]


@pytest.mark.parametrize(
    ("parameters", "keys", "cause"),
    [
        ({"lr": {"min": 0, "max": 1}}, {}, "lr needs"),
        ({"lr": {"values": [1]}}, {"method": "bayes"}, "grid"),
        ({"lr": {"values": [1]}}, {"command": ["fit"]}, "command"),
        ({"row": {"values": [{"name": "A"}, {"name": "A", "lr": 1}]}}, {}, "both called"),
    ],
)
def test_a_sweep_that_cannot_run_says_why(tmp_path, parameters, keys, cause):
    with pytest.raises(NotewrightError, match=cause):
        read_trials(write_sweep(tmp_path, parameters, **keys))


def test_one_command_goes_from_a_sweep_file_to_a_report(tiny, tmp_path, in_child, capsys):
    rows = [{"name": "plain", "published": {"synthetic/onset": 0.123}}, {"name": "bad", "model.network.x": 1}]
    path, out = write_sweep(tmp_path, {"row": {"values": rows}}), tmp_path / "out"
    own, base = (
        [str(path), "--out", str(out), "--seeds", "0", "1"],
        [*tiny("unused"), "--trainer.max_epochs=1"],
    )
    assert in_child([*own, "--", *base], program="sweep") == 1

    folders = [RunFolder(out / f"plain-seed{seed}") for seed in (0, 1)]
    onsets = [json.loads(folder.summary("test").read_text())["synthetic"]["onset"] for folder in folders]
    report = (out / "report.md").read_text()
    assert f"| plain | 2 | {100 * sum(onsets) / 2:.1f} ± " in report
    assert "| plain (published) | - | 12.3 |" in report
    assert "bad-seed0, bad-seed1" in report
    assert "model.network.x" in (out / "bad-seed0" / "log.txt").read_text()

    written = [folder.last.stat() for folder in folders]
    assert sweep.main([*own, "--rows", "plain", "--", *base]) == 0
    assert [folder.last.stat() for folder in folders] == written
    assert "Running" not in capsys.readouterr().out
    assert sweep.main([*own, "--list", "--", *base, "--trainer.max_epochs=2"]) == 0
    assert capsys.readouterr().out.count("to do") == 4
