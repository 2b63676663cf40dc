"""Reads and writes checkpoints. They hold only tensors and primitives, so loading runs no code."""

import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from notewright import description
from notewright.engines.model_classes import model_class
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.models.base import Model

# Where a LightningModule keeps the model, so that its checkpoints and bundled weights share a format.
PREFIX = "model."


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


def model_from_checkpoint(checkpoint: Mapping[str, Any], source: Path | str) -> Model:
    """Build the model that a checkpoint describes, with its weights. `source` names it in errors."""
    described = description.checked(checkpoint.get(description.KEY), source)
    try:
        model = model_class(described["paper"]).from_description(described)
        state = checkpoint["state_dict"]
        model.load_state_dict({k.removeprefix(PREFIX): v for k, v in state.items() if k.startswith(PREFIX)})
    except NotewrightError as error:
        raise NotewrightError(f"{source}: {error}") from error
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise NotewrightError(f"{source}: damaged: the weights do not fit the model it describes") from error
    return model


def load_model(path: Path) -> Model:
    return model_from_checkpoint(read_checkpoint(path), path).eval()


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
