"""Files written by each release open, give what they gave, resume, and are reported on.

`format-1` was written by the first release, and `release-b0d1340` by the second, whose format is also 1. Each
network was trained for seconds on its folder's `take`, and `heard.json` is what that release made of the same
recording. Never write these files again: a new release gets a folder beside them.
"""

import base64
import csv
import json
import lzma
import shutil
import zlib
from pathlib import Path

import numpy as np
import onnx
import pytest
import torch

import notewright
from experiments import report
from experiments.run import main
from notewright.cli import main as notewright_command

HERE = Path(__file__).parent
RELEASES = FIRST, SECOND = "format-1", "release-b0d1340"
HEARD = {release: json.loads((HERE / release / "heard.json").read_text()) for release in RELEASES}
RUNS = [(release, run.name) for release in RELEASES for run in sorted((HERE / release / "runs").iterdir())]
LARGE_EXPORTS = json.loads((HERE / SECOND / "large-exports.json").read_text())
TWO_MORE_STEPS = "--trainer.max_epochs=2", "--trainer.limit_train_batches=2", "--trainer.log_every_n_steps=1"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """Work in a copy of a release's folder, since its configs name their files from the working directory."""

    def copy(release):
        monkeypatch.chdir(shutil.copytree(HERE / release, tmp_path / "stored"))
        for packed in Path().glob("*.xz"):
            packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))

    return copy


def assert_hears(model, heard):
    meter = None if "beats_s" in heard else notewright.Meter(120)
    found = notewright.transcribe("take/take.flac", model=model, meter=meter)
    # Another CPU or resampler may move an edge by one frame.
    for field, tolerance in ("onset_s", 0.021), ("offset_s", 0.021), ("pitch_midi", 0.05):
        assert getattr(found.notes, field) == pytest.approx(heard[field], abs=tolerance), field
    if "velocity" in heard:
        assert found.notes.velocity == pytest.approx(heard["velocity"], abs=3)
    if "f0_hz" in heard:
        assert np.interp(heard["f0_s"], found.f0.time_s, found.f0.frequency_hz) == pytest.approx(
            heard["f0_hz"], rel=0.003
        )
    if "beats_s" in heard:
        assert found.beats.time_s == pytest.approx(heard["beats_s"], abs=0.021)
        assert found.beats.place.tolist() == heard["places"]
    for name, mean in heard["activation_means"].items():
        assert found.activations[name].mean() == pytest.approx(mean, rel=0.02), name


@pytest.mark.parametrize(("release", "model"), [(each, model) for each in RELEASES for model in HEARD[each]])
def test_a_stored_model_hears_what_it_heard(release, model, enter):
    enter(release)
    assert_hears(model, HEARD[release][model])


@pytest.mark.parametrize("source", LARGE_EXPORTS)
def test_the_description_and_steps_of_a_large_export_are_still_understood(source, enter):
    """These exports take up to 23 MB, so only their descriptions and their graphs' names are stored.

    A new export of the same checkpoint stands in for the graphs, as long as it is called in the same way.
    """
    (release, _, checkpoint), stored = source.partition("/"), LARGE_EXPORTS[source]
    enter(release)
    assert notewright_command(["export", checkpoint, "export.onnx"]) == 0
    export = onnx.load("export.onnx")
    metadata = {entry.key: entry for entry in export.metadata_props}
    for step, inputs in stored["inputs"].items():
        graph = export.graph
        if step != "network":
            packed = metadata[f"notewright.step.{step}"].value
            graph = onnx.load_from_string(zlib.decompress(base64.b64decode(packed))).graph
        assert {each.name for each in graph.input} == set(inputs), step
        assert {each.name for each in graph.output} == set(stored["outputs"][step]), step

    metadata["notewright"].value = json.dumps(stored["description"])
    onnx.save(export, "export.onnx")
    assert_hears("export.onnx", HEARD[release][checkpoint])


@pytest.mark.parametrize(("release", "run"), RUNS)
def test_a_stored_run_resumes_with_its_weights_and_optimiser(release, run, enter):
    enter(release)
    last = Path("runs", run, "checkpoints", "last.ckpt")
    before = torch.load(last, weights_only=True)
    assert main(["fit", f"--config=runs/{run}/config.yaml", *TWO_MORE_STEPS]) == 0

    after = torch.load(last, weights_only=True)
    assert after["global_step"] == before["global_step"] + 2
    for name, weights in before["state_dict"].items():
        if name.endswith("weight"):
            assert (after["state_dict"][name] - weights).norm() <= 0.2 * weights.norm(), name
    old, new = (each["optimizer_states"][0]["state"] for each in (before, after))
    assert max(each["step"] for each in new.values()) == after["global_step"]
    for index, moments in old.items():
        assert all(new[index][name].shape == values.shape for name, values in moments.items())


def test_a_stored_run_folder_keeps_its_history_and_is_scored_by_its_name(enter):
    enter("format-1")

    def logged():
        with Path("runs/nmp/metrics.csv").open() as file:
            return [float(row["train/loss"]) for row in csv.DictReader(file) if row["train/loss"]]

    history, config = logged(), "--config=runs/nmp/config.yaml"
    assert main(["test", config]) == 0
    assert json.loads(Path("runs/nmp/test.json").read_text())["take"]["onset_pitch"] == 1
    assert main(["fit", config, "--ckpt_path=runs/nmp/checkpoints/last.ckpt", *TWO_MORE_STEPS]) == 0
    assert logged()[:-2] == history


@pytest.mark.parametrize("run", [run for release, run in RUNS if release == SECOND])
def test_a_stored_run_gets_the_scores_that_it_got_under_the_same_names(run, enter):
    enter(SECOND)
    summary, table = Path("runs", run, "test.json"), Path("runs", run, "test.csv")
    scores, columns = json.loads(summary.read_text())["take"], table.read_text().splitlines()[0].split(",")
    summary.unlink()
    table.unlink()
    flags = f"--config=runs/{run}/config.yaml", f"--ckpt_path=runs/{run}/checkpoints/last.ckpt"
    assert main(["test", *flags]) == 0
    again = json.loads(summary.read_text())["take"]
    assert {name: again[name] for name in scores} == pytest.approx(scores, abs=0.02)
    assert set(columns) <= set(table.read_text().splitlines()[0].split(","))


@pytest.mark.parametrize(("release", "run"), [each for each in RUNS if each[0] == SECOND] + [(FIRST, "nmp")])
def test_a_stored_run_is_reported_on(release, run, enter):
    enter(release)
    assert report.main([f"runs/{run}", "--out=report"]) == 0
    assert f"| {run} | 1 |" in Path("report.md").read_text()
    assert run in Path("report.html").read_text()


def test_stored_tables_get_the_scores_that_they_got(enter, capsys):
    enter(SECOND)
    assert notewright_command(["evaluate", "take", "outputs", "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    wanted = {"onset_pitch_offset": 100, "overall_accuracy": 99.8, "beat": 92.3, "downbeat": 100}
    assert {name: scores[name] for name in wanted} == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("name", ["take.notes.txt", "take.mid"])
def test_stored_notes_are_read_as_labels(name, enter, capsys):
    enter(SECOND)
    assert notewright_command(["evaluate", f"outputs/{name}", "take/take.notes.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["onset_pitch"] == 100


def test_stored_beats_give_the_bars(enter):
    enter(SECOND)
    meter = notewright.transcribe("take/take.flac", model="voice.pt", beats="outputs/take.beats.csv").meter
    assert meter.time_signature == (4, 4)
    assert (meter.tempo_bpm, meter.first_downbeat_s) == pytest.approx((120, 0.5), rel=0.01)
