"""Every name that a release offered is still there. Names are added to surface.yaml and never taken out."""

import dataclasses
import inspect
import json
import pkgutil
import re
import runpy
import sys
import warnings
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import yaml

import experiments
import notewright
from datamodules.corpora.registry import corpus_class
from experiments.run import main as runner
from notewright.cli import main as notewright_command

SURFACE = yaml.safe_load(Path(__file__).with_name("surface.yaml").read_text())
TAKE = Path(__file__).with_name("release-b0d1340") / "take" / "take.flac"


@pytest.fixture
def printed(monkeypatch, capsys):
    """What `python -m COMMAND` prints."""

    def run(command):
        module, *words = command.split()
        monkeypatch.setattr(sys, "argv", [module, *words])
        monkeypatch.setenv("COLUMNS", "1000")
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            warnings.filterwarnings("ignore", ".*found in sys.modules")
            runpy.run_module(module, run_name="__main__")
        assert not ended.value.code
        return capsys.readouterr().out

    return run


def settings_of(config, prefix=""):
    for key, value in config.items():
        if isinstance(value, dict):
            yield from settings_of(value, prefix if key == "init_args" else f"{prefix}{key}.")
        yield prefix + key, value


def parameters_of(name):
    return inspect.signature(pkgutil.resolve_name(name)).parameters


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_offers_its_flags_and_choices(command, printed):
    assert set(SURFACE["commands"][command].split()) <= set(re.findall(r"[\w-]+", printed(command)))


@pytest.mark.parametrize("configs", SURFACE["settings"])
def test_a_paper_has_its_class_paths_and_config_keys(configs, printed):
    flags = " ".join(f"--config={name}" for name in configs.split())
    found = dict(settings_of(yaml.safe_load(printed(f"experiments.run fit {flags} --print_config"))))
    wanted = SURFACE["settings"][configs]
    assert [found["model.class_path"], found["data.class_path"]] == wanted["classes"]
    assert {*SURFACE["shared_settings"].split(), *wanted["keys"].split()} <= found.keys()


def test_each_corpus_has_its_options():
    for name, options in SURFACE["corpora"].items():
        assert set(options) <= inspect.signature(corpus_class(name)).parameters.keys(), name


def test_the_configs_sweeps_and_scripts_are_shipped():
    folder = Path(experiments.__file__).parent
    assert [name for name in SURFACE["files"].split() if not (folder / name).is_file()] == []


def test_the_package_exports_its_names():
    assert set(SURFACE["exported"].split()) <= set(notewright.__all__)


@pytest.mark.parametrize("name", SURFACE["importable"].split())
def test_a_name_from_the_manual_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_a_call_by_position_or_keyword_still_fits(name):
    by_position, _, by_keyword = (part.split() for part in SURFACE["signatures"][name].partition("*"))
    found = parameters_of(name)
    assert list(found)[: len(by_position)] == by_position
    assert set(by_keyword) <= found.keys()
    added = [each for each in found.values() if each.name not in by_position + by_keyword]
    assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in added)


@pytest.mark.parametrize("model", SURFACE["decoders"])
def test_a_bundled_model_has_its_decoder_settings(model):
    fields = dataclasses.fields(notewright.load_transcriber(model, threads=1).decoder)
    assert set(SURFACE["decoders"][model].split()) <= {field.name for field in fields}


def test_a_data_entry_takes_its_keys(tmp_path):
    entry = json.dumps([SURFACE["entry"] | {"duration_s": 8}])
    flags = "--model.init_from=nmp", "--run.wandb=false", f"--trainer.default_root_dir={tmp_path}"
    assert runner(["test", "--config=nmp.yaml", f"--data.test={entry}", "--run.name=run", *flags]) == 0
    assert list(json.loads((tmp_path / "run" / "test.json").read_text())) == [SURFACE["entry"]["label"]]


def test_a_treatment_takes_its_keys(printed):
    flag = "--data.treatments=" + json.dumps({"synthetic": SURFACE["treatment"]}, separators=(",", ":"))
    config = yaml.safe_load(printed(f"experiments.run fit --config=melody-notes.yaml {flag} --print_config"))
    assert SURFACE["treatment"].items() <= config["data"]["init_args"]["treatments"]["synthetic"].items()


def test_a_result_has_its_attributes():
    result = notewright.transcribe(TAKE, model="melody", beats=TAKE.with_suffix(".beats.csv"), threads=1)
    attrgetter(*SURFACE["attributes"].split())(result)
    assert result.beats.downbeats_s.tolist() == [0.5, 2.5, 4.5, 6.5]


@pytest.mark.parametrize("asked", SURFACE["outputs"])
def test_a_format_writes_its_files_with_their_columns(asked, tmp_path):
    model, formats = asked.split()
    flags = f"--model={model}", f"--format={formats}", f"--output={tmp_path}", "--threads=1", "--quiet"
    assert notewright_command(["transcribe", str(TAKE), *flags]) == 0
    assert {path.name for path in tmp_path.iterdir()} == SURFACE["outputs"][asked].keys()
    for name, heading in SURFACE["outputs"][asked].items():
        if heading:
            assert (tmp_path / name).read_text().splitlines()[0] == heading, name
    if "npz" in formats:
        with np.load(tmp_path / "take.npz") as arrays:
            assert set(SURFACE["arrays"].split()) <= set(arrays)


def test_evaluate_prints_its_keys(capsys):
    assert notewright_command(["evaluate", str(TAKE.parent), str(TAKE.parent), "--json"]) == 0
    assert set(SURFACE["evaluated"].split()) <= json.loads(capsys.readouterr().out).keys()
