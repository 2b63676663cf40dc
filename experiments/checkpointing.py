"""Writes best.ckpt and last.ckpt.

To resume exactly, it corrects some of Lightning's private loop state. That is why pyproject.toml allows only
the minor version of Lightning that the tests have run on.
"""

import json
import math
import time
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO

from experiments.folders import RunFolder, write_json
from experiments.interruptions import Interruptions
from experiments.provenance import mark_tests_as_outdated
from experiments.scores import ScoreFiles
from experiments.settings import RunSettings
from notewright.engines.checkpoints import read_checkpoint
from notewright.errors import unknown
from notewright.files import atomic_path

# The most training that a killed job can lose.
SAVE_EVERY_S = 600
# Ranks must agree on when to save, and asking them all makes the host wait for the device.
_STEPS_BETWEEN_POLLS = 10


class SafeCheckpointIO(TorchCheckpointIO):
    """Writes checkpoints atomically, and reads them without running code.

    Lightning's own writer stages a file in the temporary folder, from where a move may not be atomic.
    """

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic_path(Path(path)) as partial, partial.open("wb") as file:
            torch.save(checkpoint, file)

    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        if Path(path).name == ".temp.ckpt":  # The bare weights, which ddp_spawn's first rank hands back.
            return torch.load(path, map_location="cpu", weights_only=True)
        return read_checkpoint(Path(path))


class Checkpoints(Checkpoint):
    """Keeps the best weights, stops early, and saves points from which a run resumes exactly.

    ModelCheckpoint saves before a step's validation or plateau schedule has run, and a resumed run skips
    them. So last.ckpt is written just before a step, when nothing of the previous one is pending.
    """

    def __init__(self, folder: RunFolder, run: RunSettings, scores: ScoreFiles, scores_start: bool) -> None:
        """With `scores_start`, the trainer's sanity check is a whole validation of the starting weights."""
        self.folder, self.scores, self.scores_start = folder, scores, scores_start
        self.monitor, self.patience, self.least_gain = run.monitor, run.patience, run.least_gain
        self.best_score = -math.inf
        """The monitor's best value so far, negated if it is a loss."""
        self.validations_since_best = 0
        self.interruptions = Interruptions()
        self._saved_at = time.monotonic()
        self._save_next = self._before_step = False
        self._resumed_log_step: int | None = None

    def state_dict(self) -> dict[str, Any]:
        return {
            "monitor": self.monitor,
            "best_merit": self.best_score,  # The key that released checkpoints have.
            "validations_since_best": self.validations_since_best,
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        if self.folder.best.exists() and state_dict["monitor"] == self.monitor:
            self.best_score = state_dict["best_merit"]
            self.validations_since_best = state_dict["validations_since_best"]

    def on_save_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        if self._before_step:
            # Lightning has already counted the batch that is about to start.
            progress = checkpoint["loops"]["fit_loop"]["epoch_loop.batch_progress"]
            progress["total"]["ready"] -= 1
            progress["current"]["ready"] -= 1
            progress["is_last_batch"] = False

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.interruptions.listen(trainer)
        if trainer.is_global_zero:
            for left_by_a_kill in self.folder.last.parent.glob(".partial-*"):
                left_by_a_kill.unlink()
        if trainer.ckpt_path:
            self._resumed_log_step = trainer.fit_loop.epoch_loop._batches_that_stepped
            if trainer.is_last_batch:
                # Given max_steps, Lightning would resume the finished epoch, and count it as another.
                trainer.fit_loop.epoch_loop.restarting = False
        self._stop_if_stalled(trainer)

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        if self._resumed_log_step is not None:
            # Else Lightning skips this epoch's plateau schedule, and logs one step ahead.
            trainer.fit_loop._restarting = False
            trainer.fit_loop.epoch_loop._batches_that_stepped = self._resumed_log_step
            self._resumed_log_step = None
        if batch_idx % trainer.accumulate_grad_batches:
            return
        interrupted = overdue = False
        if trainer.world_size == 1 or batch_idx % _STEPS_BETWEEN_POLLS == 0:
            agree = trainer.strategy.reduce_boolean_decision
            interrupted = agree(self.interruptions.received is not None, all=False)
            overdue = agree(time.monotonic() - self._saved_at > SAVE_EVERY_S, all=False)
        if self._save_next or interrupted or overdue:
            self._before_step = True
            trainer.save_checkpoint(self.folder.last, weights_only=False)
            self._saved_at, self._save_next, self._before_step = time.monotonic(), False, False
        if interrupted:
            self.interruptions.leave(trainer)

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        last_epoch = trainer.current_epoch + 1 == trainer.max_epochs
        if trainer.global_step >= trainer.max_steps > 0 or (last_epoch and trainer.is_last_batch):
            trainer.should_stop = True
        if trainer.should_stop and trainer.check_val_every_n_epoch:
            # The final weights are validated wherever in the schedule the run ends.
            trainer.check_val_every_n_epoch = 1

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.sanity_checking and not self.scores_start:
            return
        if trainer.state.fn != "fit":
            self._store_decoder(trainer, module)
            return
        if self.monitor not in trainer.callback_metrics:
            raise unknown("run.monitor", self.monitor, trainer.callback_metrics)
        value = float(trainer.callback_metrics[self.monitor])
        score = -value if "loss" in self.monitor else value
        if trainer.sanity_checking:
            self._note_start(trainer, module, value, score)
            return
        self.validations_since_best += 1
        if trainer.strategy.reduce_boolean_decision(score > self.best_score):
            self.best_score, self.validations_since_best = score, 0
            self._save_best(trainer, module, value)
        self._save_next = True
        self._stop_if_stalled(trainer)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self._save_next = True

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        trainer.save_checkpoint(self.folder.last, weights_only=False)

    def _note_start(self, trainer: Trainer, module: Any, value: float, score: float) -> None:
        """Store the starting weights' scores. With `least_gain`, they are the best until they are beaten."""
        if trainer.is_global_zero:
            write_json(self.folder.gain, {"monitor": self.monitor, "before": value, "scores": module.summary})
            print(f"Before training: {self.monitor} {value:.3f}")
        if self.least_gain is not None:
            # Chance gains shrink with the square root of the number of recordings.
            self.best_score = score + self.least_gain / math.sqrt(max(len(module.results), 1))
            self._save_best(trainer, module, value)

    def _save_best(self, trainer: Trainer, module: Any, value: float) -> None:
        trainer.save_checkpoint(self.folder.best, weights_only=False)
        if module.score_once:
            self.scores.discard(trainer, "val")
        else:
            self.scores.write(trainer, module, "val")
        if trainer.is_global_zero:
            mark_tests_as_outdated(self.folder)
            if self.folder.gain.exists():
                after = {"after": value, "step": trainer.global_step}
                write_json(self.folder.gain, json.loads(self.folder.gain.read_bytes()) | after)

    def _store_decoder(self, trainer: Trainer, module: Any) -> None:
        """Put the tuned decoder into best.ckpt, after `run.score_once` has scored it.

        The file is edited, since the trainer's own state is that of the last step by now.
        """
        if trainer.is_global_zero and module.tune:
            checkpoint = read_checkpoint(self.folder.best)
            module.on_save_checkpoint(checkpoint)
            trainer.strategy.save_checkpoint(checkpoint, self.folder.best)

    def _stop_if_stalled(self, trainer: Trainer) -> None:
        if self.patience is not None and self.validations_since_best >= max(self.patience, 1):
            trainer.should_stop = True
