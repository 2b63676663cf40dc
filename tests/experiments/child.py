"""What a test's child process runs. `start` in conftest.py gives it `job`."""

import importlib
import multiprocessing
import os
import signal
import sys

import torch

from lightning_modules.base import TranscriptionModule


def signal_during_step(number, step):
    training_step = TranscriptionModule.training_step

    def interrupted(self, *args):
        if self.global_step == step:
            os.kill(os.getpid(), number)
        return training_step(self, *args)

    TranscriptionModule.training_step = interrupted


def die_while_saving(step):
    save = torch.save

    def interrupted(checkpoint, file):
        if checkpoint["global_step"] == step:
            file.write(b"half a checkpoint")
            file.flush()
            os.kill(os.getpid(), signal.SIGKILL)
        save(checkpoint, file)

    torch.save = interrupted


def warn_workers_at_once():
    """Slurm's warning goes to every process of a job, also to one that is still starting."""
    on_train_start = TranscriptionModule.on_train_start

    def warning(self):
        (worker,) = multiprocessing.active_children()
        os.kill(worker.pid, signal.SIGUSR1)
        on_train_start(self)

    TranscriptionModule.on_train_start = warning


def run(
    argv, environment, program="run", rank=None, store=None, signal_at=None, die_saving_at=None, spawn=False
):
    os.environ.clear()
    os.environ.update(environment)
    torch.set_num_threads(1)
    # Unless it is forked, each loader worker imports torch again.
    multiprocessing.set_start_method("spawn" if spawn else "fork", force=True)
    if spawn:
        warn_workers_at_once()
    if rank is not None:
        # As torchrun would, but meeting in a file, so that nothing listens beyond loopback.
        os.environ.update(
            LOCAL_RANK=str(rank), GLOO_SOCKET_IFNAME="lo0" if sys.platform == "darwin" else "lo"
        )
        importlib.import_module("lightning.pytorch.utilities").rank_zero_only.rank = rank
        torch.distributed.init_process_group("gloo", f"file://{store}", rank=rank, world_size=2)
    if signal_at:
        signal_during_step(*signal_at)
    if die_saving_at:
        die_while_saving(die_saving_at)
    return importlib.import_module(f"experiments.{program}").main(argv)


sys.exit(run(**globals()["job"]))
