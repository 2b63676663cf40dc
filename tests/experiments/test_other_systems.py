import json
from pathlib import Path, PurePosixPath

import numpy as np
import pytest
import soundfile

from experiments import report
from experiments.folders import RunFolder, read_csv
from experiments.other_systems import paired_files
from experiments.run import main
from notewright import Notes, write_midi
from notewright.cli import main as notewright
from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes

TAKES = "--config=nmp.yaml", "--data.test=[{corpus: synthetic, count: 3, duration_s: 2}]"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def outputs():
    """The exported references as another system's MIDI files, each without its first note."""
    assert main(["export-split", *TAKES, "-o", "split", "--no-audio"]) == 0
    for path in Path("split/synthetic").rglob("*.notes.csv"):
        write_midi(
            f"out/{path.name.removesuffix('.notes.csv')}_basic_pitch.mid", Notes(list(read_notes(path))[1:])
        )
    return sorted(Path("out").iterdir())


@pytest.fixture
def mir1k():
    """Two clips of a test singer, with a tone on the right channel and noise on the left."""
    time_s = np.arange(16000) / 16000
    for number, pitch in enumerate([57, 62], start=1):
        voice = sum(
            np.sin(2 * np.pi * n * 440 * 2 ** ((pitch - 69) / 12) * time_s) / (8 * n) for n in range(1, 9)
        )
        stem = Path(f"data/mir-1k/ariel_1_0{number}")
        stem.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(f"{stem}.wav", np.c_[np.random.default_rng(0).normal(0, 0.01, 16000), voice], 16000)
        np.savetxt(f"{stem}.pv", [0] * 9 + [pitch] * 40)
    return "--config=melody.yaml", "--data.root=data", "--data.test=[mir-1k]"


def test_our_own_predictions_of_a_named_corpus_score_as_in_its_test(mir1k, capsys):
    ours = (
        *mir1k,
        "--model.init_from=melody",
        "--run.name=a",
        "--run.wandb=false",
        "--trainer.accelerator=cpu",
    )
    assert main(["test", *ours]) == main(["predict", *ours]) == 0
    tested = json.loads(Path("runs/a/test.json").read_text())["mir-1k"]
    assert main(["score-outputs", *mir1k, "--outputs=runs/a/predictions", "-o", "runs/b"]) == 0
    assert json.loads(Path("runs/b/test.json").read_text())["mir-1k"] == pytest.approx(tested)
    capsys.readouterr()
    assert notewright(["evaluate", "runs/a/references", "runs/a/predictions", "--json"]) == 0
    evaluated = json.loads(capsys.readouterr().out)
    assert evaluated["recordings"] == 2 and tested["overall_accuracy"] > 0
    assert evaluated["overall_accuracy"] == round(100 * tested["overall_accuracy"], 1)


def test_a_split_is_exported_with_the_stem_that_its_entry_names(mir1k, capsys):
    command = ["export-split", *mir1k, "--data.test=[{corpus: mir-1k, stem: voice}]", "-o", "split"]
    assert main(command) == 0
    names = [f"ariel_1_0{number}{ending}" for number in (1, 2) for ending in (".f0.csv", ".wav")]
    assert sorted(path.name for path in Path("split/mir-1k").iterdir()) == names
    (exported, rate), (source, _) = (
        soundfile.read(f"{top}/mir-1k/ariel_1_01.wav") for top in ("split", "data")
    )
    assert rate == 16000 and np.corrcoef(exported, source[:, 1])[0, 1] > 0.9999
    assert main(command) == 1 and "already holds files" in capsys.readouterr().err


def test_outputs_stand_as_a_row_with_a_paired_test(outputs):
    assert main(["score-outputs", *TAKES, "--outputs=split", "-o", "runs/labels"]) == 0
    assert main(["score-outputs", *TAKES, "--outputs=out", "-o", "runs/other", "--name=Basic Pitch"]) == 0
    for row in read_csv(RunFolder(Path("runs/other")).recordings("test")):
        assert float(row["onset_pitch_precision"]) == 1 > float(row["onset_pitch_recall"])
    assert report.main(["runs", "--baseline=labels", "--scores", "onset_pitch"]) == 0
    scores, difference = (
        line for line in Path("report.tex").read_text().splitlines() if "{Basic Pitch}" in line
    )
    assert scores.endswith(r"& 3 \\") and "$-$" in difference and "scriptsize p" in difference


def test_a_second_corpus_joins_the_same_row(outputs):
    other = "--data.test=[{corpus: synthetic, count: 2, duration_s: 2, label: few}]"
    assert main(["score-outputs", *TAKES, "--outputs=out", "-o", "runs/other", "--name=Other"]) == 0
    assert main(["score-outputs", *TAKES, other, "--outputs=out", "-o", "runs/other"]) == 0
    assert report.main(["runs"]) == 0
    rows = [(row["row"], row["corpus"], row["recordings"]) for row in read_csv(Path("report.csv"))]
    assert rows == [("Other", "synthetic", "3"), ("Other", "few", "2")]


def test_a_missing_output_is_refused_or_on_request_scored_as_silence(outputs, capsys):
    outputs[0].unlink()
    command = ["score-outputs", *TAKES, "--outputs=out", "-o", "runs/other"]
    assert main(command) == 1 and "1 of 3 recordings have no output" in capsys.readouterr().err
    assert not Path("runs").exists()
    assert main([*command, "--allow-missing"]) == 0
    assert [float(row["onset_pitch"]) > 0 for row in read_csv(Path("runs/other/test.csv"))].count(False) == 1


def test_outputs_of_another_kind_and_a_runs_own_folder_are_refused(mir1k, written_run, capsys):
    for number in 1, 2:
        write_midi(f"out/ariel_1_0{number}.mid", Notes())
    assert main(["score-outputs", *mir1k, "--outputs=out", "-o", "runs/b"]) == 1
    assert "do not give overall_accuracy" in capsys.readouterr().err
    assert main(["score-outputs", *mir1k, "--outputs=out", "-o", str(written_run("a", [0.5]).path)]) == 1
    assert "holds a run" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("recordings", "files", "paired"),
    [
        ("c/a c/b", "c/a b", ["c/a", "b"]),
        ("c/x/a c/y/a c/b", "a y/a b", [None, "y/a", "b"]),
        ("c/a c/a_1", "a_bp a_1_bp", ["a_bp", "a_1_bp"]),
        ("c/a c/b", "a_1 b_1", [None, None]),
    ],
)
def test_outputs_are_paired_only_where_the_name_leaves_no_doubt(recordings, files, paired):
    found = paired_files([*map(PurePosixPath, recordings.split())], {name: [name] for name in files.split()})
    assert [each[0] if each else None for each in found] == paired


def test_outputs_beside_the_references_are_refused():
    with pytest.raises(NotewrightError, match="both NAME and NAME_two"):
        paired_files([PurePosixPath("c/a")], {"a": [], "a_two": []})


def test_a_folder_is_exported_as_the_named_run_divided_it(tiny, capsys):
    assert main(["export-split", *TAKES, "-o", "."]) == 0
    Path("synthetic").rename("takes")
    assert (
        main(["fit", *tiny("runs", "a"), "--data.train=[takes]", "--data.val=[takes]", "--data.test=[takes]"])
        == 0
    )
    (parts,) = json.loads(Path("runs/a/split.json").read_text())["folders"].values()
    command = ["export-split", "--config=nmp.yaml", "--data.test=[takes]", "-o", "split"]
    assert main([*command, "--run.name=b"]) == 1 and "runs/b" in capsys.readouterr().err
    assert main([*command, "--run.name=a"]) == 0
    assert [path.stem for path in Path("split/takes").glob("*.wav")] == [
        n for n in parts if parts[n] == "test"
    ]


def test_chords_and_a_tuning_survive_an_export():
    Path("takes").mkdir()
    soundfile.write("takes/a.wav", np.zeros(16000), 8000)
    Path("takes/a.chords.csv").write_text("onset,offset,chord\n0,1,A:min\n1,2,C:maj\n")
    Path("takes/a.notes.csv").write_text("onset,offset,pitch\n0,1,57\n")
    Path("takes/a.tuning.csv").write_text("time,tuning_hz\n0,452\n")
    takes = "--config=chords.yaml", "--data.test=[takes]"
    assert main(["export-split", *takes, "-o", "split"]) == 0
    assert read_notes(Path("split/takes/a.notes.csv")).sounding_midi == pytest.approx([57.466], abs=0.001)
    Path("split/takes/a.chords.csv").write_text(
        Path("split/takes/a.chords.csv").read_text().replace("C:", "D:")
    )
    assert main(["score-outputs", *takes, "--outputs=split", "-o", "runs/other"]) == 0
    assert json.loads(Path("runs/other/test.json").read_text())["takes"]["chord_majmin"] == 0.5
