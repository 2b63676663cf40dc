"""When a run transcribes whole recordings, and where their activations wait."""

import signal
import tempfile
from dataclasses import replace

import pytest

from experiments.folders import RunFolder, read_csv, read_metrics
from experiments.run import main
from lightning_modules import evaluation
from lightning_modules.nmp import NMP
from notewright.engines.checkpoints import load_model, read_checkpoint, save_weights
from notewright.engines.loading import load_torch_model
from notewright.models.nmp.model import NmpModel

BY_LOSS = ["--run.monitor=val/loss", "--data.val_batches=1", "--model.tune={frame_threshold: [0.2, 0.9]}"]
ONCE = [*BY_LOSS, "--run.score_once=true"]


@pytest.fixture(autouse=True)
def highest_threshold_wins(monkeypatch):
    monkeypatch.setattr(NMP, "tuning_score", lambda *given: given[-1].frame_threshold)


@pytest.fixture
def second_epoch_is_best(monkeypatch):
    losses = NMP.losses
    monkeypatch.setattr(
        NMP,
        "losses",
        lambda self, batch: {"loss": losses(self, batch)["loss"] + 9 * abs(self.global_step - 6)},
    )


@pytest.fixture
def transcribed(monkeypatch):
    calls, activations = [], NmpModel.activations
    monkeypatch.setattr(NmpModel, "activations", lambda *given: calls.append(1) or activations(*given))
    return calls


@pytest.mark.usefixtures("second_epoch_is_best")
def test_scoring_once_ends_as_scoring_every_time_does(tiny, tmp_path, transcribed, assert_same_weights):
    flags = ["--model.optimiser.schedule=plateau", "--trainer.max_epochs=3"]
    assert main(["fit", *tiny(tmp_path, "once"), *ONCE, *flags]) == 0
    assert len(transcribed) == 1
    assert main(["fit", *tiny(tmp_path, "always"), *BY_LOSS, *flags]) == 0
    once, always = RunFolder(tmp_path / "once"), RunFolder(tmp_path / "always")
    assert read_checkpoint(once.best)["global_step"] < read_checkpoint(once.last)["global_step"]
    assert_same_weights(once.best, always.best)
    assert load_model(once.best).decoder.frame_threshold == 0.9
    assert read_csv(once.recordings("val")) == read_csv(always.recordings("val"))
    logged = [key for row in read_metrics(once.metrics) for key in row]
    assert (logged.count("val/loss"), logged.count("val/score")) == (3, 1)


def test_a_monitor_that_needs_scores_gets_them(tiny, tmp_path, transcribed):
    assert main(["fit", *tiny(tmp_path, "a"), *ONCE, "--run.monitor=val/score"]) == 0
    assert len(transcribed) == 2


@pytest.mark.usefixtures("second_epoch_is_best")
def test_a_run_that_is_stopped_before_its_scoring_is_scored_on_resuming(tiny, tmp_path, monkeypatch):
    command, folder = ["fit", *tiny(tmp_path, "a"), *ONCE], RunFolder(tmp_path / "a")
    assert main([*command, "--trainer.max_epochs=1", "--run.score_once=false"]) == 0
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(NmpModel, "activations", lambda *_: signal.raise_signal(signal.SIGTERM))
        main(command)
    assert read_checkpoint(folder.best)["global_step"] == 6 and not folder.summary("val").exists()
    assert main(command) == 0
    assert folder.summary("val").exists() and read_checkpoint(folder.last)["global_step"] == 6
    assert sum("val/loss" in row for row in read_metrics(folder.metrics)) == 2


def test_two_processes_tune_once_as_one_would(tiny, tmp_path, on_two_ranks):
    flags = ["--data.val=[{corpus: synthetic, count: 3, duration_s: 2}]", "--trainer.max_epochs=1"]
    flags += [
        f"--model.init_from={deaf_model(tmp_path)}",
        "--model.optimiser.lr=0",
        "--model.fewest_to_tune=3",
        "--model.network.harmonic_stacking=true",  # As the weights have it.
    ]
    assert on_two_ranks(["fit", *tiny(tmp_path / "runs"), *ONCE, *flags]) == [0, 0]
    (folder,) = map(RunFolder, (tmp_path / "runs").iterdir())
    assert [load_model(path).decoder.frame_threshold for path in (folder.last, folder.best)] == [0.999, 0.2]
    assert main(["validate", *tiny(tmp_path, "one"), *flags, f"--ckpt_path={folder.best}"]) == 0
    # The deaf decoder finds no notes to estimate a tuning from, which moves the stored maps' levels a little.
    one, two = (
        [{name: cell for name, cell in row.items() if "velocity" not in name} for row in read_csv(path)]
        for path in (tmp_path / "one" / "val.csv", folder.recordings("val"))
    )
    assert one == two


def deaf_model(folder):
    model = load_torch_model("nmp")
    model.decoder = replace(model.decoder, frame_threshold=0.999)
    save_weights(model, folder / "deaf.pt")
    return folder / "deaf.pt"


def test_activations_wait_beside_the_cache_and_only_for_tuning(tiny, tmp_path, monkeypatch):
    folders = []

    def watched(dir, **options):
        folders.append(dir)
        return tempfile.TemporaryFile(dir=dir, **options)

    monkeypatch.setattr(evaluation, "TemporaryFile", watched)
    flags = [*tiny(tmp_path, "a"), *BY_LOSS, f"--data.cache_dir={tmp_path}/cache", "--trainer.max_epochs=1"]
    assert main(["fit", *flags]) == main(["validate", *flags]) == main(["test", *flags]) == 0
    assert folders == [f"{tmp_path}/cache"]
