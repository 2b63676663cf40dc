"""The runner: a LightningCLI that gives each run a folder, checkpoints and logs."""

import os
import sys
from argparse import ArgumentError
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import ProgressBar, TQDMProgressBar
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from omegaconf.errors import OmegaConfBaseException

from experiments.checkpointing import Checkpoints, SafeCheckpointIO
from experiments.config import Config, flattened, read_yaml
from experiments.example_command import transcribe_command
from experiments.folders import RunFolder, job_fingerprint, new_folder, slurm_job, write_text
from experiments.interruptions import end_other_ranks
from experiments.metrics_file import MetricsFile
from experiments.mistakes import parser_complaint
from experiments.quiet import quieten
from experiments.scores import ScoreFiles, text_table
from experiments.settings import RunSettings
from experiments.tracking import Dashboard, wandb_logger
from notewright.engines.checkpoints import read_checkpoint
from notewright.errors import NotewrightError, unknown

say = rank_zero_only(print)

# A run may resume with these changed: they say where and how it runs, not what it learns.
_FREE_TO_CHANGE = (
    "trainer.",
    "run.",
    "ckpt_path",
    "data.root",
    "data.cache_dir",
    "data.num_workers",
    "data.test",
)
# The exceptions among the trainer's settings.
_CHANGE_THE_RESULT = ("trainer.precision", "trainer.accumulate_grad_batches", "trainer.gradient_clip_val")


class Runner(LightningCLI):
    """Builds a module, a DataModule and a Trainer from layered configs. `execute` then runs the stage."""

    def __init__(self, stage: str, layers: Config, overrides: Sequence[str]) -> None:
        self.stage, self.layers, self.overrides = stage, layers, overrides
        quieten()
        super().__init__(
            args=[f"--config={yaml.safe_dump(layers, sort_keys=False)}", *overrides],
            parser_kwargs={
                "prog": f"notewright-run {stage}",
                "parser_mode": "omegaconf+",
                "exit_on_error": False,
            },
            # Without subcommands one parser is built instead of four, and `${...}` in a flag finds its key.
            run=False,
            save_config_callback=None,
            auto_configure_optimizers=False,
            load_from_checkpoint_support=False,
        )

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_class_arguments(RunSettings, "run")
        parser.add_argument(
            "--ckpt_path", type=str | None, help="The checkpoint to resume from, or to score."
        )

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        try:
            super().parse_arguments(parser, args)
        except ArgumentError as error:
            raise self._misspelt_key() or NotewrightError(parser_complaint(error)) from error
        except OmegaConfBaseException as error:
            raise NotewrightError(f"{error.full_key}: {str(error).splitlines()[0]}") from error

    def _misspelt_key(self) -> NotewrightError | None:
        """Return an error that names the first unknown setting and suggests a known one, if there is any."""
        given = flattened(self.layers)
        classes = [f"--{part}={given.get(f'{part}.class_path')}" for part in ("model", "data")]
        parser = self.parser
        try:
            known = flattened(yaml.safe_load(parser.dump(parser.parse_args(classes), skip_none=False)))
        except ArgumentError:
            return None
        flags = (word[2:].partition("=")[0].rstrip("+") for word in self.overrides if word.startswith("--"))
        for key in [*given, *(flag.replace(".init_args", "") for flag in flags)]:
            if not any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in known):
                return unknown("setting", key, known)
        return None

    def after_instantiate_classes(self) -> None:
        self.model.join(self.datamodule)

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        self.run: RunSettings = self._get(self.config_init, "run")
        self.resolved = yaml.safe_load(self.parser.dump(self.config, skip_none=False))
        self.checkpoint = self.resolved.pop("ckpt_path")
        if self.checkpoint is not None:
            self.checkpoint = Path(self.checkpoint).expanduser()
            read_checkpoint(self.checkpoint)
        self.folder = self._choose_folder()
        self._choose_checkpoint()
        self.scores = ScoreFiles(self.folder)
        given = self._get(self.config_init, "trainer")
        try:
            return super().instantiate_trainer(
                default_root_dir=self.folder.path,
                logger=given.logger is not False and [*self._loggers(), *_listed(given.logger)],
                callbacks=self._callbacks(given),
                plugins=[*_listed(given.plugins), SafeCheckpointIO()],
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
            self._need_weights()
            paper = f"{paper}-{self.stage}"
        elif self.checkpoint and self.checkpoint == (own := RunFolder(self.checkpoint.parent.parent)).last:
            return own
        if job := slurm_job():
            # A requeued job must find its folder again, and one job may hold several runs.
            return RunFolder(root / f"{paper}-job{job}-{job_fingerprint(self.layers, self.overrides)}")
        return new_folder(root, paper, create=_is_first_rank())

    def _choose_checkpoint(self) -> None:
        """Default to the folder's last.ckpt for a fit, and to its best.ckpt for the other stages."""
        if self.stage == "fit" and self.folder.last.exists():
            own = self.checkpoint and self.checkpoint.resolve().parent == self.folder.last.resolve().parent
            if not own:
                self._refuse_other_settings()
            # A requeued job repeats its --ckpt_path, though it has got further since.
            if not own or "SLURM_RESTART_COUNT" in os.environ:
                self.checkpoint = self.folder.last
        elif self.stage != "fit":
            if self.checkpoint is None and self.folder.best.exists():
                self.checkpoint = self.folder.best
            self._need_weights()
            self.resolved["ckpt_path"] = self.checkpoint and str(self.checkpoint)

    def _need_weights(self) -> None:
        if not self.checkpoint and not flattened(self.resolved).get("model.init_from"):
            raise NotewrightError(f"{self.stage} needs weights: give --ckpt_path or --model.init_from")

    def _refuse_other_settings(self) -> None:
        """Refuse to resume a folder whose run was begun with settings that learn something else."""
        before, now = flattened(read_yaml(self.folder.config)), flattened(self.resolved)
        for key in sorted(before.keys() & now.keys()):
            if before[key] != now[key] and (key in _CHANGE_THE_RESULT or not key.startswith(_FREE_TO_CHANGE)):
                raise NotewrightError(
                    f"{self.folder.path} holds a run with {key} {before[key]}, not {now[key]}: "
                    f"choose another run.name, or resume it with --config {self.folder.config}"
                )

    def _loggers(self) -> list[Logger]:
        loggers: list[Logger] = [MetricsFile(self.folder.metrics)] if self.stage == "fit" else []
        tracked = self.run.wandb and self.stage != "predict" and _is_first_rank()
        if tracked and (logger := wandb_logger(self.folder, self.run, self.model.model.paper, self.stage)):
            self.scores = Dashboard(logger, self.folder, self.resolved)
            loggers.append(logger)
        return loggers

    def _callbacks(self, given: Any) -> list[Callback]:
        callbacks: list[Callback] = [*_listed(given.callbacks), self.scores]
        if given.enable_progress_bar is not False and not any(isinstance(c, ProgressBar) for c in callbacks):
            callbacks.append(TQDMProgressBar(refresh_rate=1 if sys.stdout.isatty() else 50))
        self.checkpoints = Checkpoints(self.folder, self.run.monitor, self.run.patience, self.scores)
        if self.stage == "fit" and given.enable_checkpointing is not False:
            callbacks.append(self.checkpoints)
        if self.stage == "predict":
            from experiments.predictions import PredictionFiles

            callbacks.append(PredictionFiles(self.folder.predictions))
        return callbacks

    def execute(self, then_test: bool = False) -> None:
        """Write the resolved config and run the stage. `then_test` also tests a fit's best checkpoint."""
        if self.trainer.is_global_zero:
            shares_folder = self.stage != "fit" and self.folder.last.parent.exists()
            path = self.folder.path / f"{self.stage}-config.yaml" if shares_folder else self.folder.config
            write_text(path, yaml.safe_dump(self.resolved, sort_keys=False, allow_unicode=True))
        say(f"Run folder: {self.folder.path}")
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
        weights = self.folder.best if self.folder.best.exists() else self.folder.last
        if self.trainer.is_global_zero and weights.exists():
            # Where the ranks are spawned, only they have opened the corpora.
            val = self.datamodule.mixtures.get("val")
            needs_tempo = self.model.model.capabilities.needs_meter
            command = transcribe_command(self.folder, weights, needs_tempo, val and val.items()[0][1])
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
            say(f"\nEach recording's scores: {self.folder.recordings(split)}")


def _is_first_rank() -> bool:
    """Tell from the launcher's environment whether this is rank 0, before there is a trainer to ask."""
    return rank_zero_only.rank == 0  # type: ignore[attr-defined]


def _listed(value: Any) -> list[Any]:
    if value is None or isinstance(value, bool):
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
