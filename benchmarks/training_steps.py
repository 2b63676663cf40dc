"""Runs one side of the training benchmark in a process of its own, and prints the mean seconds a step."""

import sys
import time
from typing import Any

import torch
from jsonargparse import ArgumentParser
from lightning.pytorch import LightningDataModule, LightningModule, Trainer, seed_everything
from lightning.pytorch.callbacks import LambdaCallback

from benchmarks.plain_port import PlainNmp
from experiments.config import layered, merged

_WARM_UP_STEPS = 3


def from_config(steps: int, batch_size: int) -> tuple[Any, Any]:
    config = merged(layered(["nmp.yaml"]), {"data": {"batch_size": batch_size, "steps_per_epoch": steps}})
    parser = ArgumentParser()
    parser.add_subclass_arguments(LightningModule, "model")
    parser.add_subclass_arguments(LightningDataModule, "data")
    made = parser.instantiate_classes(parser.parse_object({key: config[key] for key in ("model", "data")}))
    return made.model, made.data


def ours(module: LightningModule, data: Any) -> list[float]:
    """Train with Lightning, and return the time at which each step ended."""
    ends: list[float] = []
    trainer = Trainer(
        accelerator="cpu",
        precision="32-true",
        max_epochs=1,
        limit_val_batches=0,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        callbacks=[LambdaCallback(on_train_batch_end=lambda *_: ends.append(time.perf_counter()))],
    )
    trainer.fit(module, datamodule=data)
    return ends


def plain(data: Any) -> list[float]:
    """Train the plain port on the same batches, and return the time at which each step ended."""
    data.setup("fit")
    network, ends = PlainNmp(), []
    optimiser = torch.optim.Adam(network.parameters(), eps=1e-7)
    for batch in data.train_dataloader():
        network.step(batch, optimiser)
        ends.append(time.perf_counter())
    return ends


def seconds_a_step(side: str, steps: int, batch_size: int) -> float:
    """Return the mean time from one step's end to the next one's, which includes the wait for data."""
    seed_everything(0, verbose=False)
    module, data = from_config(_WARM_UP_STEPS + steps, batch_size)
    ends = ours(module, data) if side == "ours" else plain(data)
    return (ends[-1] - ends[_WARM_UP_STEPS - 1]) / steps


if __name__ == "__main__":
    print(seconds_a_step(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
