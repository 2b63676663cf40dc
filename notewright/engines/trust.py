"""Decides whether a checkpoint may name a class. Its word alone never imports or calls anything."""

from collections.abc import Iterable, Mapping
from typing import Any

from notewright.errors import NotewrightError
from notewright.models.base import PARTS
from notewright.models.own import OwnPart

# Our own front ends take only numbers and choices, so any file may name them.
ALWAYS_TRUSTED = "notewright.dsp.front_ends"


def require_trust(described: Mapping[str, Any], trust: str | Iterable[str]) -> None:
    """Refuse a model's description unless all its classes are `nn.Module`s of trusted modules.

    Trusting a package trusts the modules in it. Nothing is imported until every name has passed.
    """
    trusted = [ALWAYS_TRUSTED, *([trust] if isinstance(trust, str) else trust)]
    outermost = filter(None, (OwnPart.of(described.get(name)) for name in PARTS))
    parts = [nested for part in outermost for nested in part.with_nested()]
    for part in parts:
        # Importing a package's __main__ would run its command.
        if any(name.startswith("__") for name in part.class_path.split(".")):
            raise NotewrightError(f"it names {part.class_path}, which is never imported")
    _refuse_others({part.class_path: part.module_name for part in parts}, trusted)
    classes = {part.class_path: part.import_class() for part in parts}
    # A trusted module also holds whatever it has imported from others.
    _refuse_others({class_path: kind.__module__ for class_path, kind in classes.items()}, trusted)
    for class_path, kind in classes.items():
        # Through its arguments `init_from` and `trust`, the file could widen the trust that it was given.
        if any(base.__name__ == "LightningModule" for base in kind.__mro__):
            raise NotewrightError(f"it names {class_path}, a LightningModule, as a part of the model")


def _refuse_others(modules: Mapping[str, str], trusted: list[str]) -> None:
    others = {
        class_path: module
        for class_path, module in modules.items()
        if not any(f"{module}.".startswith(f"{name}.") for name in trusted)
    }
    if others:
        flags = " ".join(f"--trust {module}" for module in dict.fromkeys(others.values()))
        raise NotewrightError(
            f"opening it would run the code of {', '.join(others)}. If you trust that code, give {flags}"
        )
