"""Takes a user's own network, front end and optimiser out of a config, and hands them to the module.

The parser knows these settings as dataclasses, and would construct any `class_path` at once, before the
model can give it its sizes. So the parser never sees them.
"""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.config import Config, flattened, merged
from lightning_modules.optimisation import OptimiserSettings, OwnOptimiserSettings
from notewright.errors import NotewrightError
from notewright.models.own import OwnPart

_FLAG = re.compile(
    r"--model\.(?:init_args\.)?((network|front_end|optimiser)(?:\.[\w.]+)?)(?:=(.*))?", re.DOTALL
)
_BARE_CLASS_PATH = re.compile(r"[A-Za-z_][\w.]*\.(?!ya?ml$|json$)[A-Za-z_]\w*")


class OwnParts:
    """Splits a command into the parts that it names by `class_path`, and the rest."""

    def __init__(self, layers: Config, overrides: Sequence[str]) -> None:
        self.layers, self.overrides = copy.deepcopy(layers), list(overrides)
        """The config and the flags for the parser."""
        self.named: dict[str, Config] = {}
        """The mappings for `network`, `front_end`, `optimiser` and `schedule`."""
        self._fold_flags()
        arguments = (self.layers.get("model") or {}).get("init_args") or {}
        for name in "network", "front_end", "optimiser":
            if _is_part(arguments.get(name)):
                self.named[name] = arguments.pop(name)
        if own := self.named.get("optimiser"):
            # Layering has put the keys beside `class_path` among its arguments.
            given = own.get("init_args") or {}
            arguments["optimiser"] = {key: given.pop(key) for key in ("schedule", "patience") if key in given}
        if isinstance(arguments.get("optimiser"), dict) and _is_part(arguments["optimiser"].get("schedule")):
            self.named["schedule"] = arguments["optimiser"].pop("schedule")

    def put_back(self, resolved: Config) -> Config:
        """Return the parser's resolved config with the parts in their places, and resolve their `${...}`."""
        if not self.named:
            return resolved
        try:
            whole = OmegaConf.create(resolved | {"own": self.named})
            self.named = OmegaConf.to_container(whole.own, resolve=True)  # type: ignore[assignment]
        except OmegaConfBaseException as error:
            raise NotewrightError(f"model: {str(error).splitlines()[0]}") from error
        arguments = resolved["model"].setdefault("init_args", {})
        for name in self.named:
            if ("optimiser" if name == "schedule" else name) not in arguments:
                raise NotewrightError(f"{resolved['model']['class_path']} takes no own {name}")
        stock = arguments.get("optimiser", {})
        arguments |= copy.deepcopy({name: part for name, part in self.named.items() if name != "schedule"})
        if "optimiser" in self.named:
            arguments["optimiser"] |= {"schedule": stock["schedule"], "patience": stock["patience"]}
        if "schedule" in self.named:
            arguments["optimiser"]["schedule"] = copy.deepcopy(self.named["schedule"])
        return resolved

    def build_module(self, kind: Any, **arguments: Any) -> Any:
        """Construct the LightningModule, with the own parts in the place of their default settings."""
        parts = {name: OwnPart.of(value) for name, value in self.named.items()}
        for name in parts.keys() - {"optimiser", "schedule"}:
            if name not in kind.replaceable:
                raise NotewrightError(f"{kind.__name__} takes no own {name}")
            arguments[name] = parts[name]
        if parts.keys() & {"optimiser", "schedule"}:
            stock = asdict(arguments.get("optimiser", OptimiserSettings()))
            own: Config = {"own_optimiser": parts.get("optimiser"), "own_schedule": parts.get("schedule")}
            arguments["optimiser"] = OwnOptimiserSettings(**stock, **own)
        return kind(**arguments)

    def _fold_flags(self) -> None:
        """Move into the layers every flag of a setting that has a `class_path` anywhere in it."""
        flags = list(_part_flags(self.overrides))
        keys = [*flattened(self.layers), *(key for _, _, given in flags for key in flattened(given))]
        own = {key.split(".")[1] for key in keys if key.startswith("model.") and key.endswith(".class_path")}
        folded = [(places, given) for places, name, given in flags if name in own]
        # A new class starts without arguments, so the flags that name one go first.
        for _, given in sorted(
            folded, key=lambda flag: not any("class_path" in k for k in flattened(flag[1]))
        ):
            ((key, value),) = given.items()
            self.layers = merged(self.layers, {key.replace("model.", "model.init_args.", 1): value})
        gone = {place for places, _ in folded for place in places}
        self.overrides = [word for place, word in enumerate(self.overrides) if place not in gone]


def _is_part(value: Any) -> bool:
    return isinstance(value, dict) and "class_path" in value


def _part_flags(words: Sequence[str]) -> Iterator[tuple[range, str, Config]]:
    """Yield each flag of a replaceable part: its places among the words, the part, and {key: value}."""
    for place, word in enumerate(words):
        if (match := _FLAG.fullmatch(word)) is None or (match[3] is None and place + 1 == len(words)):
            continue
        key, name, text = match[1], match[2], words[place + 1] if match[3] is None else match[3]
        try:
            value = OmegaConf.to_container(OmegaConf.from_dotlist([f"value={text}"]))["value"]  # type: ignore[index, call-overload]
        except (yaml.YAMLError, OmegaConfBaseException) as error:
            raise NotewrightError(f"--model.{key}: cannot read {text}") from error
        if key in (name, "optimiser.schedule") and _BARE_CLASS_PATH.fullmatch(text):
            value = {"class_path": text}
        yield range(place, place + 1 + (match[3] is None)), name, {f"model.{key}": value}
