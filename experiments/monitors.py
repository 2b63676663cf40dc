"""Logs what shows how a run is going besides its losses: learning rate, gradient norm and throughput."""

import time
from typing import Any

from lightning.pytorch import Callback, Trainer
from torch.nn.utils import get_total_norm


class TrainingMonitor(Callback):
    """Logs `train/lr`, `train/gradient_norm` (before clipping) and `train/examples_per_s` (of all ranks)."""

    def __init__(self) -> None:
        self._since, self._batches = time.perf_counter(), 0

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._since, self._batches = time.perf_counter(), 0

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        self._since, self._batches = time.perf_counter(), 0

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        self._batches += 1

    def on_before_optimizer_step(self, trainer: Trainer, module: Any, optimizer: Any) -> None:
        every = trainer.log_every_n_steps  # type: ignore[attr-defined]
        if not every or (trainer.global_step + 1) % every:
            return
        gradients = [each.grad for each in module.parameters() if each.grad is not None]
        norm = float(get_total_norm(gradients))  # This waits for the device, so the time below is true.
        now, examples = (
            time.perf_counter(),
            self._batches * module.joined_data.batch_size * trainer.world_size,
        )
        logged = {
            "train/lr": float(optimizer.param_groups[0]["lr"]),
            "train/gradient_norm": norm,
            "train/examples_per_s": examples / (now - self._since),
        }
        module.log_dict(logged, on_step=True, on_epoch=False, batch_size=1)
        self._since, self._batches = now, 0
