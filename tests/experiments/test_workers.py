"""Loader workers that are spawned, as on macOS and Windows, and not forked."""

import pickle
import signal
import subprocess
import sys
import threading

import torch

from experiments.cli import Runner
from experiments.folders import RunFolder
from experiments.run import main
from notewright.errors import NotewrightError


def test_a_worker_is_sent_the_data_and_no_trainer(paper, tiny, tmp_path, monkeypatch):
    batches = []

    def send(runner, **arguments):
        runner.trainer.fit(**arguments)
        runner.trainer.lock = threading.Lock()  # As the launcher of further ranks holds.
        own = runner.datamodule.train_dataloader().dataset
        batches.extend(dataset[7] for dataset in (own, pickle.loads(pickle.dumps(own))))

    monkeypatch.setattr(Runner, "_fit", send)
    flags = ["--trainer.max_steps=1", "--trainer.limit_val_batches=0"]
    assert main(["fit", *tiny(tmp_path, paper=paper), *flags]) == 0
    torch.testing.assert_close(*batches, rtol=0, atol=0, equal_nan=True)


def test_two_ranks_with_spawned_workers_train_as_without(tiny, tmp_path, on_two_ranks, assert_same_weights):
    short = ["--trainer.max_epochs=1"]
    assert on_two_ranks(["fit", *tiny(tmp_path, "plain"), *short]) == [0, 0]
    command = ["fit", *tiny(tmp_path, "spawned"), *short, "--data.num_workers=1"]
    assert on_two_ranks(command, spawn=True) == [0, 0]
    assert_same_weights(RunFolder(tmp_path / "spawned").last, RunFolder(tmp_path / "plain").last)


def test_a_failing_first_rank_ends_the_ranks_that_it_started(tiny, tmp_path, monkeypatch):
    with subprocess.Popen([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as second:

        def fail(runner, **arguments):
            runner.trainer.strategy.launcher.procs = [second]
            raise NotewrightError("a fault")

        monkeypatch.setattr(Runner, "_fit", fail)
        assert main(["fit", *tiny(tmp_path), "--trainer.devices=2", "--trainer.strategy=ddp"]) == 1
        assert second.wait(10) == -signal.SIGKILL
