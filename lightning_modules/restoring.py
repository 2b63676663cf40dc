"""Compares a module's model with a checkpoint's, so that a subclass's own parts are never thrown away."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from notewright import settings
from notewright.engines.checkpoints import uncompiled
from notewright.errors import NotewrightError
from notewright.models.base import Model
from notewright.models.own import OwnPart


def is_described_by(model: Model, described: Mapping[str, Any]) -> bool:
    """Tell whether a checkpoint's description has this model's front end and network."""

    def has(name: str, own_settings: Any) -> bool:
        part = OwnPart.of(described[name])
        if part or name in model.own_parts:
            return part == model.own_parts.get(name)
        return settings.build(type(own_settings), described[name]) == own_settings

    return (
        described.get("paper") == model.paper
        and has("front_end", model.front_end_settings)
        and has("network", model.network_settings)
    )


def changed_in_code(model: Model) -> str:
    """Name the parts of a model that differ from what its description builds, if any."""
    model = _plain(model)
    builder: Any = next(
        (kind for kind in type(model).__mro__ if kind.__module__.startswith("notewright.")), Model
    )
    if getattr(builder, "paper", None) != model.paper:
        builder = type(model)  # A lab's own paper.
    try:
        with torch.random.fork_rng(devices=[]):
            built = builder.from_description(model.description())
    except (KeyError, NotewrightError, TypeError):  # The model's class has settings of its own.
        return f"the model ({type(model).__name__})"
    changed = []
    for name, child in model.named_children():
        stock = getattr(built, name, None)
        # An added layer without weights, such as an augmentation, does not keep the file from opening.
        if _structure(child) != _structure(stock) if isinstance(stock, nn.Module) else child.state_dict():
            changed.append(f"{name} ({type(_plain(child)).__name__})")
    return " and ".join(changed)


def fitted_state(module: nn.Module, state: Mapping[str, Tensor], source: str) -> dict[str, Tensor]:
    """Return a checkpoint's weights under the module's own names, which `torch.compile` changes."""
    own = {uncompiled(name): (name, values) for name, values in module.state_dict().items()}
    stored = {uncompiled(name): values for name, values in state.items()}
    for name in sorted(own.keys() | stored.keys()):
        fits = name in own and name in stored and _shape(own[name][1]) == _shape(stored[name])
        if not fits and name.startswith("model."):
            raise NotewrightError(
                f"{source}: its weights do not fit this model at {name}: the network's code has changed, "
                "another LightningModule trained it, or it is damaged"
            )
    return {own[name][0] if name in own else name: values for name, values in stored.items()}


def _plain(module: Any) -> Any:
    """Return the module that `torch.compile` wrapped, if it did."""
    return getattr(module, "_orig_mod", module)


def _shape(values: Any) -> Any:
    return getattr(values, "shape", None)


def _structure(module: nn.Module) -> tuple[Any, ...]:
    layers = [type(each) for each in module.modules() if _plain(each) is each]
    return layers, {uncompiled(name): _shape(values) for name, values in module.state_dict().items()}
