import json
import math
import signal
from types import SimpleNamespace

import torch
from lightning.pytorch.utilities import move_data_to_device

from datamodules.nmp import NmpData
from experiments.cli import Runner
from experiments.folders import RunFolder, read_csv, read_metrics
from experiments.run import main
from notewright.engines.checkpoints import read_checkpoint


def test_two_processes_score_three_recordings_as_one_does(paper, tiny, fitted, tmp_path, on_two_ranks):
    weights = f"--ckpt_path={fitted(paper).best}"
    assert main(["test", *tiny(tmp_path, "one", paper), weights]) == 0
    assert on_two_ranks(["test", *tiny(tmp_path, "two", paper), weights]) == [0, 0]
    one, two = RunFolder(tmp_path / "one"), RunFolder(tmp_path / "two")
    assert len(read_csv(one.recordings("test"))) == 3
    assert read_csv(two.recordings("test")) == read_csv(one.recordings("test"))
    assert json.loads(two.summary("test").read_text()) == json.loads(one.summary("test").read_text())


def test_a_bf16_fit_on_two_processes_stays_finite(paper, tiny, tmp_path, on_two_ranks):
    flags = ["--trainer.precision=bf16-mixed", "--trainer.max_epochs=1", f"--data.cache_dir={tmp_path}/cache"]
    assert on_two_ranks(["fit", *tiny(tmp_path / "runs", paper=paper), *flags]) == [0, 0]
    (folder,) = map(RunFolder, (tmp_path / "runs").iterdir())
    losses = [row["train/loss"] for row in read_metrics(folder.metrics) if "train/loss" in row]
    assert len(losses) == 3 and all(map(math.isfinite, losses))
    assert all(tensor.isfinite().all() for tensor in read_checkpoint(folder.best)["state_dict"].values())


def test_a_signal_to_one_rank_stops_both_and_they_resume(tiny, tmp_path, on_two_ranks, assert_same_weights):
    assert on_two_ranks(["fit", *tiny(tmp_path, "unbroken")]) == [0, 0]
    command = ["fit", *tiny(tmp_path, "a")]
    assert on_two_ranks(command, signal_at=(signal.SIGTERM, 1)) == [128 + signal.SIGTERM] * 2
    assert on_two_ranks(command) == [0, 0]
    assert_same_weights(RunFolder(tmp_path / "a").last, RunFolder(tmp_path / "unbroken").last)


def test_ranks_draw_different_crops():
    corpus = [{"corpus": "synthetic", "count": 2, "duration_s": 2}]
    crops = set()
    for rank in 0, 1:
        data = NmpData(train=corpus, val=corpus, batch_size=1, steps_per_epoch=2)
        data.setup("fit")
        data.rank_and_count = lambda rank=rank: (rank, 2)
        crops |= {batch["audio"].numpy().tobytes() for batch in data.train_dataloader()}
    assert len(crops) == 4


def test_a_step_neither_leaves_its_device_nor_reads_from_it(paper, tiny, tmp_path, monkeypatch):
    """Meta tensors hold no values, and refuse to be combined with the CPU's."""
    found = SimpleNamespace()

    def keep_one_batch(runner, **arguments):
        module = runner.model
        monkeypatch.setattr(module, "training_step", lambda batch, batch_idx: setattr(found, "batch", batch))
        runner.trainer.fit(**arguments)
        found.module = module

    monkeypatch.setattr(Runner, "_fit", keep_one_batch)
    flags = ["--trainer.max_steps=1", "--trainer.limit_val_batches=0"]
    assert main(["fit", *tiny(tmp_path, paper=paper), *flags]) == 0
    if paper == "patch_cnn":  # Its examples are the audio's peaks, so the host must learn their number.
        monkeypatch.setattr("torch.fx.experimental._config.meta_nonzero_assume_all_nonzero", True)
    module = found.module.to("meta").train()
    losses = module.losses(move_data_to_device(found.batch, torch.device("meta")))
    losses["loss"].backward()
    assert all(loss.is_meta for loss in losses.values())
    assert all(weight.grad is not None for weight in module.parameters() if weight.requires_grad)
