"""The runner: a LightningCLI that gives each run a folder, checkpoints and logs."""

import sys
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import ProgressBar, TQDMProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from experiments.checkpointing import Checkpoints, SafeCheckpointIO
from experiments.config import flattened, write_yaml
from experiments.example_command import transcribe_command
from experiments.folders import RunFolder, job_fingerprint, new_folder, slurm_job
from experiments.interruptions import end_other_ranks
from experiments.metrics_file import MetricsFile
from experiments.monitors import TrainingMonitor
from experiments.parsing import LayeredCli
from experiments.provenance import Provenance, keep_released_test, kept_split_of, seen_warning
from experiments.scores import ScoreFiles, gain_lines, text_table
from experiments.settings import RunSettings
from experiments.tracking import Dashboard, wandb_logger
from experiments.weights import checkpoint_to_resume, checkpoint_to_score, flag_keys, record_real_model
from notewright.engines.checkpoints import read_checkpoint
from notewright.engines.loading import locate_model
from notewright.errors import NotewrightError

say = rank_zero_only(print)


class Runner(LayeredCli):
    """Builds a module, a DataModule and a Trainer from layered configs. `execute` then runs the stage."""

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        self.run: RunSettings = self._get(self.config_init, "run")
        self.model.compiles = self.run.compile
        self.init_from = flattened(self.resolved).get("model.init_from")
        if self.run.least_gain is not None and not self.init_from:
            raise NotewrightError(
                "run.least_gain compares with the weights of model.init_from, which is not set"
            )
        self.checkpoint = self.resolved.pop("ckpt_path")
        if self.checkpoint is not None:
            self.checkpoint = Path(self.checkpoint).expanduser()
            read_checkpoint(self.checkpoint)
        self.folder = self._choose_folder()
        self._choose_weights()
        self.scores = ScoreFiles(self.folder, self.provenance)
        given = self._get(self.config_init, "trainer")
        is_fine_tune = self.stage == "fit" and bool(self.init_from) and not self.checkpoint
        self.scores_start = is_fine_tune and given.enable_checkpointing is not False
        try:
            return super().instantiate_trainer(
                default_root_dir=self.folder.path,
                logger=given.logger is not False and [*self._loggers(), *_listed(given.logger)],
                callbacks=self._callbacks(given),
                plugins=[*_listed(given.plugins), SafeCheckpointIO()],
                num_sanity_val_steps=-1 if self.scores_start else given.num_sanity_val_steps,
            )
        except (MisconfigurationException, TypeError, ValueError) as error:
            raise NotewrightError(f"trainer: {error}") from error

    def _choose_folder(self) -> RunFolder:
        """Return the named folder, the one of the run that is resumed, the Slurm job's, or a new one."""
        root = Path(self.resolved["trainer"]["default_root_dir"] or "runs").expanduser()
        if self.run.name:
            return RunFolder(root / self.run.name)
        paper = self.model.model.paper
        if self.stage != "fit":
            if not self.checkpoint and not self.init_from:
                raise NotewrightError(f"{self.stage} needs weights: give --ckpt_path or --model.init_from")
            paper = f"{paper}-{self.stage}"
        elif self.checkpoint and self.checkpoint == (own := RunFolder(self.checkpoint.parent.parent)).last:
            return own
        if job := slurm_job():
            # A requeued job must find its folder again, and one job may hold several runs.
            return RunFolder(root / f"{paper}-job{job}-{job_fingerprint(self.layers, self.overrides)}")
        return new_folder(root, paper, create=_is_first_rank())

    def _choose_weights(self) -> None:
        """Settle the checkpoint, let the module follow it, and record the model that will really run."""
        flags = flag_keys(self.overrides)
        if self.stage == "fit":
            self.checkpoint = checkpoint_to_resume(self.folder, self.checkpoint, self.resolved)
        else:
            self.checkpoint = self.checkpoint or checkpoint_to_score(
                self.folder, self.stage, self.resolved, flags
            )
            self.resolved["ckpt_path"] = self.checkpoint and str(self.checkpoint)
        source = str(self.checkpoint) if self.checkpoint else self.init_from
        path = source and locate_model(self.checkpoint or source)
        loaded = read_checkpoint(path) if path and path.suffix.lower() != ".onnx" else {}
        if self.checkpoint:
            self.model.follow(loaded, source)
        if source and (overruled := record_real_model(self.resolved, self.model, source, self.layers, flags)):
            say(f"The weights of {source} replace the config's {', '.join(overruled)}.")
        self.datamodule.kept_split = kept_split_of(loaded, bool(self.checkpoint) or self.stage != "fit")
        self.provenance = Provenance(self.folder, self.resolved, source, loaded)

    def _loggers(self) -> list[Logger]:
        loggers: list[Logger] = [MetricsFile(self.folder.metrics)] if self.stage == "fit" else []
        tracked = self.run.wandb and self.stage != "predict" and _is_first_rank()
        if tracked and (logger := wandb_logger(self.folder, self.run, self.model.model.paper, self.stage)):
            self.scores = Dashboard(logger, self.folder, self.provenance)
            loggers.append(logger)
        return loggers

    def _callbacks(self, given: Any) -> list[Callback]:
        callbacks: list[Callback] = [
            *_listed(given.callbacks),
            self.provenance,
            self.scores,
            TrainingMonitor(),
        ]
        if given.enable_progress_bar is not False and not any(isinstance(c, ProgressBar) for c in callbacks):
            callbacks.append(TQDMProgressBar(refresh_rate=1 if sys.stdout.isatty() else 50))
        self.checkpoints = Checkpoints(self.folder, self.run, self.scores, self.scores_start)
        if self.stage == "fit" and given.enable_checkpointing is not False:
            callbacks.append(self.checkpoints)
        if self.stage == "predict":
            from experiments.predictions import PredictionFiles

            callbacks.append(PredictionFiles(self.folder.predictions))
        return callbacks

    def execute(self, then_test: bool = False) -> None:
        """Write the resolved config and run the stage. `then_test` also tests a fit's best checkpoint."""
        if self.trainer.is_global_zero:
            keep_released_test(self.folder)
            shares_folder = self.stage != "fit" and self.folder.last.parent.exists()
            path = self.folder.path / f"{self.stage}-config.yaml" if shares_folder else self.folder.config
            write_yaml(path, self.resolved)
        say(f"Run folder: {self.folder.path}")
        if self.stage != "fit" or self.scores_start:
            step = f", step {self.provenance.step}" if self.provenance.step is not None else ""
            say(
                f"Weights: {self.provenance.source}{step}" + ("" if self.checkpoint else " (model.init_from)")
            )
        command, exit_code = getattr(self, f"_{self.stage}"), 1
        try:
            if isinstance(self.scores, Dashboard):
                self.scores.start()
            command(model=self.model, datamodule=self.datamodule, ckpt_path=self.checkpoint)
            if then_test and self.stage == "fit":
                self._test_best()
            exit_code = 0
        except (MisconfigurationException, ValueError) as error:
            if isinstance(error, ValueError) and "`val_check_interval`" not in str(error):
                raise
            raise NotewrightError(f"trainer: {str(error).strip().partition(' If you')[0]}") from error
        finally:
            if isinstance(self.scores, Dashboard):
                self.scores.finish(self.stage == "fit" and not exit_code, exit_code)
            if exit_code:
                end_other_ranks(self.trainer)

    def _fit(self, **arguments: Any) -> None:
        entries = self.datamodule.entries["train"]
        if all(
            (entry if isinstance(entry, str) else entry.get("corpus")) == "synthetic" for entry in entries
        ):
            say("Training on the built-in synthetic corpus. --data.train names the corpora to use.")
        if self.checkpoint:
            say(f"Resuming from {self.checkpoint}")
        by_loss = self.run.monitor == "val/loss" and self.checkpoints in self.trainer.checkpoint_callbacks
        self.model.score_once = self.datamodule.score_once = self.run.score_once and by_loss
        with self.checkpoints.interruptions.handled(self.trainer):
            self.trainer.fit(**arguments)
            if self.model.score_once:
                self._score_best()
        if self.trainer.is_global_zero and self.folder.summary("val").exists():
            say(f"\nValidation scores of the best checkpoint:\n{text_table(self.folder, 'val')}")
        if self.trainer.is_global_zero:
            for line in filter(None, [gain_lines(self.folder), seen_warning(self.folder, "val")]):
                say(line)
        weights = self.folder.best if self.folder.best.exists() else self.folder.last
        can_transcribe = self.model.model.capabilities.gives and not self.model.changed_in_code()
        if self.trainer.is_global_zero and weights.exists() and can_transcribe:
            # Where the ranks are spawned, only they have opened the corpora.
            val = self.datamodule.mixtures.get("val")
            command = transcribe_command(self.folder, weights, self.model.model, val and val.items()[0][1])
            say(f"\nTry it on this example, or on a recording of your own:\n  {command}")

    def _score_best(self) -> None:
        if self.checkpoints.interruptions.received:  # During the last step.
            self.checkpoints.interruptions.leave(self.trainer)
        if best := self._best():
            say("Scoring the best checkpoint.")
            self.trainer.validate(self.model, datamodule=self.datamodule, ckpt_path=best, verbose=False)

    def _test_best(self) -> None:
        try:
            if best := self._best():
                say(f"Weights: {best}")
                self._test(model=self.model, datamodule=self.datamodule, ckpt_path=best)
        except NotewrightError as error:
            say(f"The fit is done, but has no test scores: {error}")

    def _best(self) -> Path | None:
        """Return the path of best.ckpt, if it exists. Only the first rank knows an unnamed folder's name."""
        return self.trainer.strategy.broadcast(self.folder.best if self.folder.best.exists() else None)

    def _validate(self, **arguments: Any) -> None:
        self.trainer.validate(**arguments, verbose=False)
        self._report("val")

    def _test(self, **arguments: Any) -> None:
        self.trainer.test(**arguments, verbose=False)
        self._report("test")

    def _predict(self, **arguments: Any) -> None:
        self.trainer.predict(**arguments, return_predictions=False)
        say(f"Transcriptions: {self.folder.predictions}")

    def _report(self, split: str) -> None:
        if self.trainer.is_global_zero:
            say(f"\n{text_table(self.folder, split)}")
            if warning := seen_warning(self.folder, split):
                say(warning)
            elif self.provenance.step is not None and not self.datamodule.kept_split.seen:
                say("This checkpoint does not record what it was trained on, so that was not checked.")
            say(f"\nEach recording's scores: {self.folder.recordings(split)}")


def _is_first_rank() -> bool:
    """Tell from the launcher's environment whether this is rank 0, before there is a trainer to ask."""
    return rank_zero_only.rank == 0  # type: ignore[attr-defined]


def _listed(value: Any) -> list[Any]:
    if value is None or isinstance(value, bool):
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
