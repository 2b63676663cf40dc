"""Splits the runner's command line into a stage, configs and flags, before LightningCLI parses it."""

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.config import layered, merged
from notewright.errors import NotewrightError, unknown

STAGES = ("fit", "validate", "test", "predict")
_ROW_KEYS = {"name": "run.group", "published": "run.published"}


@dataclass
class Request:
    """One command of the runner: its stage, its config files in order, and the flags that override them."""

    stage: str
    configs: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, argv: Sequence[str]) -> "Request":
        request = cls(argv[0])
        request.add(argv[1:])
        if request.stage not in STAGES and argv[0] != "cache":
            raise unknown(
                "command", request.stage, [*STAGES, "cache", "corpora", "export-split", "score-outputs"]
            )
        if not request.configs and not any(
            w.startswith(("-h", "--help", "--model")) for w in request.overrides
        ):
            raise NotewrightError(f"{request.stage} needs a config, such as --config nmp.yaml")
        return request

    def add(self, arguments: Sequence[str]) -> None:
        remaining = iter(arguments)
        for argument in remaining:
            flag, equals, value = argument.partition("=")
            if flag not in ("--config", "-c", "--row", "--trust"):
                self.overrides.append(argument)
            elif not (value := value if equals else next(remaining, "")):
                raise NotewrightError(f"{flag} needs a value")
            elif flag == "--row":
                self._add_row(_mapping(value))
            elif flag == "--trust":
                self.overrides.append(f"--model.trust+={value}")
            else:
                self.configs.append(value)

    def argv(self) -> list[str]:
        return [self.stage, *(f"--config={name}" for name in self.configs), *self.overrides]

    def setting(self, key: str) -> str | None:
        """Look up one setting outside `model` and `data`, as text, without building the slow parser."""
        config = layered(self.configs)
        for word, following in zip(self.overrides, [*self.overrides[1:], ""], strict=False):
            flag, equals, value = word.partition("=")
            if flag.startswith("--"):
                config = merged(config, {flag[2:]: value if equals else following})
        try:
            found = OmegaConf.select(OmegaConf.create(config), key)
        except OmegaConfBaseException:
            return None
        return None if found in (None, "null") else str(found)

    def _add_row(self, row: dict[str, Any]) -> None:
        """Apply a sweep's `row`: several settings that the grid treats as a single value."""
        for key, value in row.items():
            if key == "stage":
                self.stage = value
            elif key == "config":
                self.configs += value if isinstance(value, list) else [value]
            else:
                text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                self.overrides.append(f"--{_ROW_KEYS.get(key, key)}={text}")


def _mapping(text: str) -> dict[str, Any]:
    try:
        row = ast.literal_eval(text)  # A wandb agent passes Python's spelling.
    except (SyntaxError, ValueError):
        try:
            row = yaml.safe_load(text)
        except yaml.YAMLError:
            row = None
    if not isinstance(row, dict):
        raise NotewrightError(f"--row needs a mapping of settings, not {text}")
    return row
