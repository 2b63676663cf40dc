"""Calls torch code with NumPy arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor

from notewright.dsp.precision import full_precision
from notewright.models.stepped import HELD


def call_with_arrays(
    step: Callable[..., Mapping[str, Tensor]], device: torch.device | str = "cpu", /, **inputs: Any
) -> dict[str, Any]:
    """Run `step` on `device` in float32 without gradients, and return its outputs as arrays."""
    with torch.no_grad(), full_precision(torch.device(device)):
        outputs = step(**{name: torch.as_tensor(values, device=device) for name, values in inputs.items()})
    return {name: each if name.startswith(HELD) else each.cpu().numpy() for name, each in outputs.items()}
