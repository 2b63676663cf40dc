"""A corpus that is named by `class_path`, through examples/own_corpus.py."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from datamodules.nmp import NmpData
from experiments.folders import read_csv
from experiments.run import main
from notewright.errors import NotewrightError

EXAMPLES = Path(__file__).parents[3] / "examples"
MISTAKEN = """
from dataclasses import replace
from own_corpus import *

class Mistaken(LabTakes):
    def recordings(self, split):
        found = super().recordings(split)
        return {}

class Unfinished(Corpus):
    pass
"""


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    """The working directory: the example's files, and two takes of one A by each of five players."""
    for path in EXAMPLES.glob("own_corpus.*"):
        shutil.copy(path, tmp_path)
    (tmp_path / "takes").mkdir()
    time_s, rows = np.arange(16_000) / 8000, ["take,player,start_ms,length_ms,hz"]
    for take in range(10):
        tone = (0.2 + take / 50) * np.sin(2 * np.pi * 440 * time_s) * (time_s >= 0.5)
        soundfile.write(tmp_path / f"takes/{take}.wav", tone, 8000)
        rows.append(f"{take},player {take // 2},500,1500,440")
    (tmp_path / "takes/notes.csv").write_text("\n".join(rows))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    for module in "own_corpus", "mistaken":
        sys.modules.pop(module, None)


def first_labels(class_path="own_corpus.LabTakes", **keys):
    data = NmpData(test=[{"class_path": class_path, "init_args": {"folder": "takes"}} | keys])
    data.setup("test")
    return data.mixtures["test"].items()[0][1].labels()


def test_the_example_trains_and_is_tested_on_a_player_of_its_own(tmp_path):
    flags = ["--config=nmp.yaml", "--config=own_corpus.yaml", "--run.name=lab", "--run.wandb=false"]
    flags += [
        "--data.batch_size=1",
        "--data.steps_per_epoch=1",
        "--trainer.max_epochs=1",
        "--model.tune=null",
    ]
    flags += [f"--trainer.default_root_dir={tmp_path}", "--trainer.accelerator=cpu"]
    assert main(["fit", *flags]) == 0 and main(["test", *flags]) == 0
    rows = read_csv(tmp_path / "lab/test.csv")
    assert {row["corpus"] for row in rows} == {"LabTakes"}
    assert len(rows) == 2 and len({int(row["recording"]) // 2 for row in rows}) == 1


def test_a_change_to_the_reader_is_not_answered_from_the_cache():
    assert first_labels().notes.onset_s == [0.5]
    source = Path("own_corpus.py")
    source.write_text(source.read_text().replace('"start_ms"]) / 1000', '"start_ms"]) / 2000'))
    del sys.modules["own_corpus"]
    assert first_labels().notes.onset_s == [0.25]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("None", r"recordings\('train'\) must return a list, not NoneType"),
        ("[each.path for each in found]", "must hold Recordings, such as FileRecording, not .*Path"),
        ("super().recordings('train')", "the group 'player .' is in both train and val"),
        ("[replace(each, name='a') for each in found]", "two recordings are named 'a'"),
        ("[replace(each, group=3) for each in found]", "group must be a text, not 3"),
        ("[replace(each, name=str(each.path.resolve())) for each in found]", "must be relative"),
        ("[replace(each, path=Path('gone.wav')) for each in found]", r"gone\.wav: no such file"),
        ("[replace(each, read_labels=dict) for each in found]", r"labels\(\) must be .*Labels, not dict"),
        (
            "[replace(each, read_labels=lambda: Labels([])) for each in found]",
            r"notes must be .*Notes, not list",
        ),
        (
            "[replace(each, read_labels=lambda: Labels(Notes([Note(0, 1, 440)]))) for each in found]",
            "from Hz",
        ),
        (
            "[replace(each, read_labels=lambda: Labels(Notes([Note(2, 1, 60)]))) for each in found]",
            "not its length",
        ),
    ],
)
def test_what_does_not_fit_the_interface_is_explained(returned, message):
    Path("mistaken.py").write_text(MISTAKEN.format(returned))
    with pytest.raises(NotewrightError, match=f"mistaken.Mistaken: .*{message}"):
        first_labels("mistaken.Mistaken")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"class_path": "mistaken.Unfinished"}, "needs a method recordings"),
        ({"class_path": "own_corpus.LabTake"}, "did you mean 'LabTakes'"),
        ({"class_path": "absent.Corpus"}, "cannot be imported"),
        ({"init_args": {"foldr": "takes"}}, "'foldr'; it takes folder, held_out"),
        ({"init_args": {}}, "missing a required argument: 'folder'"),
        ({"held_out": 0.1}, "under init_args"),
        ({"corpus": "maps"}, "needs the key 'corpus' .* or 'class_path'"),
    ],
)
def test_a_wrong_entry_is_explained(keys, message):
    Path("mistaken.py").write_text(MISTAKEN.format("found"))
    with pytest.raises(NotewrightError, match=message):
        first_labels(**keys)
