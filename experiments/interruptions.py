"""Stops a fit cleanly on SIGTERM, and requeues it on Slurm's warning that time is nearly up.

Lightning saves inside its signal handler, possibly halfway through a step. Here a signal that arrives
during a step only leaves a mark, on which `Checkpoints` acts before the next one.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

from lightning.pytorch import Trainer

from experiments.folders import slurm_job

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR1") if hasattr(signal, name)]


def end_other_ranks(trainer: Trainer) -> None:
    """Kill the ranks that this process started, which would wait for it long after it has failed."""
    started = getattr(trainer.strategy.launcher, "procs", [])
    while started:
        # Off the list first, or Lightning answers their death by killing this process too.
        if isinstance(process := started.pop(), subprocess.Popen):
            process.kill()


class Interruptions:
    """Records the signal that was received, and ends the process when that is safe."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._training_process: int | None = None
        self._main_process = os.getpid()

    @contextmanager
    def handled(self, trainer: Trainer) -> Iterator[None]:
        """Handle the signals inside this context, and restore the earlier handlers after it."""
        previous = [signal.signal(number, partial(self._receive, trainer)) for number in _SIGNALS]
        try:
            yield
        finally:
            for number, handler in zip(_SIGNALS, previous, strict=True):
                signal.signal(number, handler)

    def listen(self, trainer: Trainer) -> None:
        """Take the signals back from Lightning, which installs its own handlers just before training."""
        self._training_process = os.getpid()
        for number in _SIGNALS:
            signal.signal(number, partial(self._receive, trainer))

    def leave(self, trainer: Trainer) -> NoReturn:
        """Exit with the signal's status, after requeueing the job if the signal was Slurm's warning."""
        number = self.received or signal.SIGTERM
        if trainer.is_global_zero:
            print(f"\nStopped at step {trainer.global_step}: {trainer.default_root_dir}", flush=True)
        if number != signal.SIGTERM and (job := slurm_job()) and trainer.is_global_zero:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Requeueing sends one.
            subprocess.run(["scontrol", "requeue", job], check=False)
        sys.exit(128 + number)

    def _receive(self, trainer: Trainer, number: int, frame: Any) -> None:
        if os.getpid() not in (self._main_process, self._training_process):
            return  # A loader worker.
        self.received = self.received or number
        # Reading a corpus or validating may outlast the notice, and has nothing new to save.
        if trainer.is_global_zero and not (self._training_process and trainer.training):
            self.leave(trainer)
