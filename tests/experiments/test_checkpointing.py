import signal

import pytest

from experiments import checkpointing
from experiments.folders import RunFolder, read_metrics
from experiments.run import main
from notewright.engines.checkpoints import read_checkpoint


@pytest.fixture
def assert_same_run(assert_same_weights):
    def check(first, second):
        assert_same_weights(first.last, second.last)
        assert_same_weights(first.best, second.best)
        untimed = (
            [row | {"train/examples_per_s": 0} for row in read_metrics(x.metrics)] for x in (first, second)
        )
        assert next(untimed) == next(untimed)
        assert read_checkpoint(first.last)["callbacks"] == read_checkpoint(second.last)["callbacks"]

    return check


def test_a_run_stopped_within_an_epoch_ends_as_an_unbroken_one(
    paper, tiny, fitted, tmp_path, in_child, assert_same_run
):
    command, folder = ["fit", *tiny(tmp_path, "a", paper)], RunFolder(tmp_path / "a")
    assert in_child(command, signal_at=(signal.SIGTERM, 3)) == 128 + signal.SIGTERM
    assert read_checkpoint(folder.last)["global_step"] == 4
    assert main(command) == 0
    assert_same_run(folder, fitted(paper))


@pytest.mark.parametrize("death", [{"signal_at": (signal.SIGKILL, 5)}, {"die_saving_at": 6}])
def test_a_killed_run_ends_as_an_unbroken_one(death, tiny, fitted, tmp_path, in_child, assert_same_run):
    folder = RunFolder(tmp_path / "a")
    assert in_child(["fit", *tiny(tmp_path, "a")], **death) == -signal.SIGKILL
    assert read_checkpoint(folder.last)["global_step"] in (3, 6)
    assert main(["fit", *tiny(tmp_path), f"--ckpt_path={folder.last}"]) == 0
    assert_same_run(folder, fitted())
    assert not list(folder.path.rglob(".partial*"))


@pytest.mark.parametrize(
    "flags",
    [
        ["--model.optimiser.schedule=plateau", "--model.optimiser.patience=1", "--data.val_batches=1"],
        ["--trainer.max_steps=6", "--trainer.val_check_interval=2", "--trainer.check_val_every_n_epoch=null"],
        ["--trainer.accumulate_grad_batches=2", "--data.num_workers=1"],
    ],
    ids=["plateau", "by-steps", "accumulating"],
)
def test_schedules_survive_a_stop_after_every_step(flags, tiny, tmp_path, in_child, assert_same_run):
    assert in_child(["fit", *tiny(tmp_path, "unbroken"), *flags]) == 0
    command = ["fit", *tiny(tmp_path, "a"), *flags]
    for step in 1, 2:
        assert in_child(command, signal_at=(signal.SIGTERM, step)) == 128 + signal.SIGTERM
    assert in_child(command) == 0
    assert_same_run(RunFolder(tmp_path / "a"), RunFolder(tmp_path / "unbroken"))


def test_a_finished_run_is_made_longer_in_steps_as_in_epochs(tiny, tmp_path, assert_same_run):
    for name, flags in ("epochs", []), ("steps", ["--trainer.max_steps=99"]):
        command = ["fit", *tiny(tmp_path, name), "--model.optimiser.schedule=constant"]
        assert main([*command, "--trainer.max_epochs=1"]) == main([*command, *flags]) == 0
    assert_same_run(RunFolder(tmp_path / "steps"), RunFolder(tmp_path / "epochs"))


def test_spawned_ranks_can_hand_their_weights_back(tmp_path):
    files = checkpointing.SafeCheckpointIO()
    files.save_checkpoint({"model.weight": 1}, tmp_path / ".temp.ckpt")
    assert files.load_checkpoint(tmp_path / ".temp.ckpt") == {"model.weight": 1}


def test_a_long_epoch_is_saved_as_it_goes(tiny, tmp_path, monkeypatch):
    steps = []
    monkeypatch.setattr(checkpointing, "SAVE_EVERY_S", -1)
    monkeypatch.setattr("torch.save", lambda checkpoint, file: steps.append(checkpoint["global_step"]))
    assert main(["fit", *tiny(tmp_path, "a"), "--trainer.max_epochs=1"]) == 0
    assert set(steps) == {0, 1, 2, 3}
