"""Commands that once printed a wrong result and succeeded."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import soundfile
import torch

from datamodules.generated.synthetic.recordings import SyntheticRecording
from experiments.config import flattened, read_yaml
from experiments.folders import RunFolder, read_csv, read_metrics
from experiments.run import main
from lightning_modules.nmp import NMP
from notewright.engines.checkpoints import load_model, read_checkpoint
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError
from notewright.formats.data_writing import write_notes_csv

SUBCLASSES = """
from dataclasses import dataclass
import torch
from lightning_modules.nmp import NMP
from notewright.models.nmp.front_end import WindowScaledCqt
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.settings import NmpNetworkSettings

class Inverted(WindowScaledCqt):
    def forward(self, audio):
        return 1 - super().forward(audio)

class Linear(torch.nn.Linear):
    def forward(self, cqt):
        return dict(zip(("onset", "note"), super().forward(cqt.transpose(1, 2)).chunk(2, dim=2)))

class OwnFrontEnd(NMP):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.model.front_end = Inverted(True)

class OwnNetwork(NMP):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.model.network = Linear(309, 176)

@dataclass(frozen=True)
class MoreSettings(NmpNetworkSettings):
    extra: int = 1

class OwnSettings(NMP):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        network = MoreSettings(harmonic_stacking=False)
        self.model = NmpModel(self.model.front_end_settings, network, self.model.decoder)

class Compiled(NMP):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.model.network = torch.compile(self.model.network, backend="eager")
"""
TAKES = "--data.train=[takes]", "--data.val=[takes]"
FINETUNE = [
    *("--config=nmp-finetune.yaml", *TAKES, "--data.batch_size=1", "--data.steps_per_epoch=2"),
    *("--trainer.max_epochs=1", "--trainer.enable_progress_bar=false", "--run.wandb=false"),
]
RUN = RunFolder(Path("runs/a"))


def add_take(number):
    take = SyntheticRecording(f"instruments-0-train-{number:04}", "instruments", duration_s=2.5)
    soundfile.write(f"takes/{number}.wav", take.audio().samples(22050), 22050)
    write_notes_csv(Path(f"takes/{number}.notes.csv"), take.labels().notes)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("subclasses.py").write_text(SUBCLASSES)
    yield
    sys.modules.pop("subclasses", None)


@pytest.fixture
def takes():
    Path("takes").mkdir()
    for number in range(3):
        add_take(number)


def scored(folder=RUN, split="test"):
    return {row["recording"] for row in read_csv(folder.recordings(split))}


@pytest.mark.parametrize("subclass", ["OwnFrontEnd", "OwnNetwork", "OwnSettings", "Compiled"])
def test_a_subclass_is_resumed_and_scored_with_the_parts_that_it_trained(subclass, tiny, assert_same_weights):
    flags = [f"--model=subclasses.{subclass}", "--model.optimiser.schedule=constant"]
    assert main(["fit", *tiny("runs", "a"), *flags]) == 0
    assert main(["fit", *tiny("runs", "halves"), *flags, "--trainer.max_epochs=1"]) == 0
    assert main(["fit", *tiny("runs", "halves"), *flags]) == 0
    assert_same_weights(RUN.last, "runs/halves/checkpoints/last.ckpt")
    assert main(["validate", *tiny("runs", "again"), *flags, f"--ckpt_path={RUN.best}"]) == 0
    assert read_csv(Path("runs/again/val.csv")) == read_csv(RUN.recordings("val"))

    if subclass == "Compiled":
        assert load_model(RUN.best).paper == "nmp"
        return
    with pytest.raises(NotewrightError, match=r"replaced .* \((Inverted|Linear|NmpModel)\) in code"):
        load_model(RUN.best)
    assert main(["test", *tiny("runs", "a")]) == 1


def test_a_test_on_the_folder_of_a_fit_says_what_was_seen_and_prefers_what_was_not(takes, tiny, capsys):
    arguments = [*tiny("runs", "a"), *TAKES, "--trainer.max_epochs=1"]
    assert main(["fit", *arguments]) == main(["test", *arguments, "--data.test=[takes]"]) == 0
    assert "not held-out scores" in capsys.readouterr().out
    roles = json.loads(RUN.about("test").read_text())["seen"]["takes"]
    assert sorted(roles.values()) == ["train", "train", "val"] and roles[scored(split="val").pop()] == "val"

    add_take(3)
    assert main(["test", *arguments, "--data.test=[takes]"]) == 0
    assert scored() == {"3"} and "held-out" not in capsys.readouterr().out

    shutil.copytree("takes", "copies")
    assert main(["test", *tiny("runs", "b"), f"--ckpt_path={RUN.best}", "--data.test=[copies]"]) == 0
    assert "have seen 3 of the recordings" in capsys.readouterr().out


def test_a_run_keeps_its_split_when_the_folder_and_the_test_list_change(takes, tiny):
    arguments = [*tiny("runs", "a"), *TAKES]
    assert main(["fit", *arguments, "--data.test=[takes]", "--trainer.max_epochs=1"]) == 0
    validated = scored(split="val")
    assert main(["test", *tiny("runs", "a"), "--data.test=[takes]"]) == 0
    (held_out,) = scored()
    assert main(["export-split", *tiny("runs", "a"), "--data.test=[takes]", "-o", "split"]) == 0
    assert [path.stem for path in Path("split").rglob("*.wav")] == [held_out]
    for number in range(3, 7):
        add_take(number)
    assert main(["fit", *arguments]) == 0
    split = json.loads(RUN.split.read_text())
    assert set(split["val"]["takes"]) == validated
    assert set(split["train"]["takes"]) == set("0123456") - validated - {held_out}


def test_a_network_flag_that_the_weights_overrule_is_refused(takes, capsys):
    assert main(["fit", *FINETUNE, "--model.network.width", "128"]) == 1
    assert "model.network.width cannot be 128" in capsys.readouterr().err


def test_a_config_records_the_network_of_its_weights(tiny, capsys):
    Path("wide.yaml").write_text("model: {init_from: nmp, network: {width: 128}}")
    arguments = [word for word in tiny("runs", "a") if not word.startswith("--model.network")]
    assert main(["fit", *arguments, "--config=wide.yaml", "--trainer.max_steps=1"]) == 0
    config, real = flattened(read_yaml(RUN.config)), load_torch_model("nmp").network_settings
    assert (config["model.network.architecture"], config["model.network.width"]) == ("hourglass", real.width)
    assert "replace the config's model.network.width" in capsys.readouterr().out


def test_a_test_names_its_weights_and_a_mistyped_run_is_refused(takes, capsys):
    assert main(["fit", *FINETUNE, "--run.name=flute"]) == 0
    test = ["test", *FINETUNE, "--data.test=[takes]"]
    assert main([*test, "--run.name=flutte"]) == 1
    assert "did you mean 'flute'" in capsys.readouterr().err and not Path("runs/flutte").exists()
    assert main([*test, "--run.name=flute"]) == 0
    assert f"Weights: {Path('runs/flute/checkpoints/best.ckpt')}, step" in capsys.readouterr().out
    assert main([*test, "--run.name=bundled", "--model.init_from=nmp"]) == 0
    assert "Weights: nmp (model.init_from)" in capsys.readouterr().out


def test_every_test_of_a_run_is_kept_with_what_it_changed(tiny):
    arguments = [*tiny("runs", "a"), "--trainer.max_epochs=1", "--model.optimiser.schedule=constant"]
    assert main(["fit", *arguments]) == main(["test", *arguments]) == 0
    first = RUN.recordings("test").read_text()
    for _ in range(2):
        assert main(["test", *arguments, "--model.decoder.frame_threshold=0.01"]) == 0
    assert first in [path.read_text() for path in RUN.path.rglob("test.csv")]
    changes = [json.loads(each.about("test").read_text())["changed"] for each in RUN.kept_tests()]
    assert changes == [{}, {"model.decoder.frame_threshold": 0.01}]

    assert main(["fit", *arguments, "--trainer.max_epochs=2", "--run.monitor=val/frame_accuracy"]) == 0
    assert json.loads(RUN.kept_tests()[0].about("test").read_text())["changed"] == {"step": 3}


def test_a_fine_tune_that_does_harm_keeps_its_starting_weights_and_thresholds(takes, capsys):
    assert main(["fit", *FINETUNE, "--run.name=a", "--model.optimiser.lr=1"]) == 0
    tuned, bundled = load_model(RUN.best), load_torch_model("nmp")
    torch.testing.assert_close(tuned.state_dict(), bundled.state_dict())
    assert "before training" in capsys.readouterr().out and read_checkpoint(RUN.last)["global_step"] == 2


@pytest.mark.parametrize(("recordings", "best_step"), [(1, 0), (4, 2)])
def test_a_small_gain_replaces_the_starting_weights_only_on_several_recordings(
    recordings, best_step, takes, monkeypatch
):
    monkeypatch.setattr(NMP, "scores", lambda self, *_: {"onset_pitch": 0.5 + 0.015 * (self.global_step > 0)})
    val = f"--data.val=[{{corpus: synthetic, count: {recordings}, duration_s: 2}}]"
    assert main(["fit", *FINETUNE, "--run.name=a", val]) == 0
    assert read_checkpoint(RUN.best)["global_step"] == best_step


@pytest.mark.parametrize(("flags", "threshold"), [([], None), (["--model.fewest_to_tune=1"], 0.9)])
def test_trained_weights_thresholds_are_not_tuned_on_one_clip(flags, threshold, takes, monkeypatch):
    monkeypatch.setattr(NMP, "tuning_score", lambda *given: given[-1].frame_threshold)
    assert main(["fit", *FINETUNE, "--run.name=a", "--model.tune={frame_threshold: [0.9]}", *flags]) == 0
    bundled = load_torch_model("nmp").decoder.frame_threshold
    assert load_model(RUN.last).decoder.frame_threshold == (threshold or bundled)
    assert read_metrics(RUN.metrics)[-1].get("decoder/frame_threshold") == pytest.approx(threshold)
