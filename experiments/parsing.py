"""Parses a command's configs and flags, and builds its module and DataModule."""

import io
from argparse import ArgumentError
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

import yaml
from lightning.pytorch import LightningModule
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from omegaconf.errors import OmegaConfBaseException

from experiments.class_paths import OwnParts
from experiments.config import Config, flattened
from experiments.mistakes import parser_complaint
from experiments.quiet import quieten
from experiments.settings import RunSettings
from experiments.weights import flag_keys
from notewright.errors import NotewrightError, unknown
from notewright.models.own import look_in_working_directory


class LayeredCli(LightningCLI):
    """A LightningCLI that takes layered configs, knows own parts, and reports a mistake in one line."""

    def __init__(self, stage: str, layers: Config, overrides: Sequence[str]) -> None:
        self.stage, self.layers, self.overrides = stage, layers, overrides
        self.own = OwnParts(layers, overrides)
        quieten()
        look_in_working_directory()
        super().__init__(
            args=[f"--config={yaml.safe_dump(self.own.layers, sort_keys=False)}", *self.own.overrides],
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
            if self.own.named and "print_config" in flag_keys(args):
                self._print_config(parser, args)
            super().parse_arguments(parser, args)
        except ArgumentError as error:
            raise self._misspelt_key() or NotewrightError(parser_complaint(error)) from error
        except OmegaConfBaseException as error:
            raise NotewrightError(f"{error.full_key}: {str(error).splitlines()[0]}") from error

    def _print_config(self, parser: LightningArgumentParser, args: Any) -> None:
        """Print the config and exit, as the parser would, but with the own parts that it has not seen."""
        try:
            with redirect_stdout(io.StringIO()) as printed:
                parser.parse_args(args)
        except SystemExit:
            print(
                yaml.safe_dump(self.own.put_back(yaml.safe_load(printed.getvalue())), sort_keys=False), end=""
            )
            raise

    def _misspelt_key(self) -> NotewrightError | None:
        """Return an error that names the first unknown setting and suggests a known one, if there is any."""
        given = flattened(self.own.layers)
        classes = [f"--{part}={given.get(f'{part}.class_path')}" for part in ("model", "data")]
        parser = self.parser
        try:
            known = flattened(yaml.safe_load(parser.dump(parser.parse_args(classes), skip_none=False)))
        except ArgumentError:
            return None
        for key in [*given, *flag_keys(self.own.overrides)]:
            if not any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in known):
                return unknown("setting", key, known)
        return None

    def instantiate_classes(self) -> None:
        self.resolved = self.own.put_back(yaml.safe_load(self.parser.dump(self.config, skip_none=False)))
        builders: Any = [(self.own.build_module, LightningModule, True)]
        self.config_init = self.parser.instantiate(self.config, instantiators=builders)
        self.model, self.datamodule = self.config_init["model"], self.config_init["data"]
        self.model.join(self.datamodule)
        self.trainer = self.instantiate_trainer()
