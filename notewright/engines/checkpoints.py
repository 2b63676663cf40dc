"""Reads and writes checkpoints. They hold only tensors and primitives, so loading runs no code."""

import pickle
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import torch

from notewright import description
from notewright.engines.model_classes import model_class
from notewright.engines.trust import require_trust
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.models.base import PARTS, Model
from notewright.models.own import OwnPart

# Where a LightningModule keeps the model, so that its checkpoints and bundled weights share a format.
PREFIX = "model."
CHANGED_IN_CODE = "changed_in_code"
"""A key of the description: the parts that a LightningModule replaced, so that they cannot be rebuilt."""


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Return a checkpoint's contents, after checking that this release knows its format."""
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise NotewrightError(f"{path}: {error.strerror}") from error
    except pickle.UnpicklingError as error:
        raise NotewrightError(f"{path}: not a checkpoint of tensors and plain values only") from error
    except Exception as error:  # A damaged archive fails in many ways.
        raise NotewrightError(f"{path}: damaged, or not a checkpoint") from error
    description.checked(checkpoint.get(description.KEY) if isinstance(checkpoint, dict) else None, path)
    return checkpoint


def model_from_checkpoint(
    checkpoint: Mapping[str, Any], source: Path | str, trust: Iterable[str] = ()
) -> Model:
    """Build the model that a checkpoint describes, with its weights. `source` names it in errors.

    `trust` lists the modules whose classes the checkpoint may name as its own parts.
    """
    described = description.checked(checkpoint.get(description.KEY), source)
    if changed := described.get(CHANGED_IN_CODE):
        raise NotewrightError(
            f"{source}: it was trained by a LightningModule that replaced {changed} in code, so only a "
            "config with that module opens it. To transcribe or export, name the part by class_path instead"
        )
    try:
        require_trust(described, trust)
        model = model_class(described["paper"]).from_description(described)
        state = {uncompiled(name): values for name, values in checkpoint["state_dict"].items()}
        model.load_state_dict({k.removeprefix(PREFIX): v for k, v in state.items() if k.startswith(PREFIX)})
    except NotewrightError as error:
        raise NotewrightError(f"{source}: {error}") from error
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        if own := [part.class_path for name in PARTS if (part := OwnPart.of(described.get(name)))]:
            raise NotewrightError(
                f"{source}: the weights do not fit {' and '.join(own)}; has that code changed since training?"
            ) from error
        raise NotewrightError(f"{source}: damaged: the weights do not fit the model it describes") from error
    return model


def uncompiled(name: str) -> str:
    """Return a weight's name without the level that `torch.compile` adds."""
    return name.replace("_orig_mod.", "")


def load_model(path: Path, trust: Iterable[str] = ()) -> Model:
    return model_from_checkpoint(read_checkpoint(path), path, trust).eval()


def save_weights(model: Model, path: Path, half: bool = False) -> None:
    """Write a checkpoint without an optimiser. `half` stores matrices and kernels as float16."""
    state = {
        PREFIX + name: (
            value.half() if half and value.is_floating_point() and value.ndim > 1 else value
        ).cpu()
        for name, value in model.state_dict().items()
    }
    with atomic_path(path) as partial, partial.open("wb") as file:
        torch.save({description.KEY: description.stamped(model.description()), "state_dict": state}, file)
