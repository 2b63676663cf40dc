"""Optimisers and learning-rate schedules, shared by the papers."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, ReduceLROnPlateau

from notewright.errors import NotewrightError
from notewright.models.own import OwnPart

# The `decay` schedule warms up over this share of the run, up to a limit, and falls over the last share.
_WARM_UP_SHARE, _LONGEST_WARM_UP_STEPS, _FALL_SHARE = 0.05, 100, 0.6


@dataclass
class OptimiserSettings:
    """How the weights are updated.

    Args:
        name: `muon` is no paper's choice, but learns more per step, which matters on a CPU.
        lr: The peak learning rate.
        weight_decay: Added to the gradient by `adam`; decoupled in `adamw` and `muon`.
        eps: Adam's epsilon.
        schedule: `decay` warms up, holds, then falls to 0 at the end of the run. `plateau` halves the
            rate when `val/loss` has not improved for `patience` validations.
        patience: See `schedule`.
    """

    name: Literal["adam", "adamw", "adadelta", "muon"] = "adam"
    lr: float = 1e-3
    weight_decay: float = 0.0
    eps: float = 1e-8
    schedule: Literal["constant", "decay", "plateau"] = "constant"
    patience: int = 10


Optimiser = OptimiserSettings  # Its name in earlier releases.


@dataclass
class OwnOptimiserSettings(OptimiserSettings):
    """What the runner builds when a config names the optimiser or its schedule by `class_path`."""

    own_optimiser: OwnPart | None = None
    own_schedule: OwnPart | None = None


def configure(
    settings: OptimiserSettings, parameters: list[nn.Parameter], total_steps: Callable[[], int]
) -> Any:
    """Build the optimiser and its schedule, in the form that `configure_optimizers` returns."""
    if own := getattr(settings, "own_optimiser", None):
        optimiser = _storable(own, own.build(parameters, base=torch.optim.Optimizer))
    else:
        kind = _KINDS[settings.name]
        optimiser = kind(parameters, lr=settings.lr, eps=settings.eps, weight_decay=settings.weight_decay)
    if own := getattr(settings, "own_schedule", None):
        return {"optimizer": optimiser, "lr_scheduler": _own_schedule(own, optimiser, total_steps())}
    if settings.schedule == "constant":
        return optimiser
    scheduler: dict[str, Any]
    if settings.schedule == "plateau":
        # torch acts once `patience` is exceeded, not reached.
        halving = ReduceLROnPlateau(optimiser, factor=0.5, patience=settings.patience - 1)
        scheduler = {"scheduler": halving, "monitor": "val/loss"}
    else:
        scheduler = {"scheduler": LambdaLR(optimiser, _decay(total_steps())), "interval": "step"}
    return {"optimizer": optimiser, "lr_scheduler": scheduler}


def _own_schedule(own: OwnPart, optimiser: torch.optim.Optimizer, total_steps: int) -> dict[str, Any]:
    """Build a user's schedule. It steps with the optimiser, unless its `interval` is `epoch`."""
    arguments = dict(own.init_args)
    if (interval := arguments.pop("interval", None)) not in (None, "step", "epoch"):
        raise NotewrightError(f"model.optimiser.schedule.interval is step or epoch, not {interval!r}")
    offered = {} if "total_steps" in arguments else {"total_steps": total_steps}
    schedule = _storable(own, replace(own, init_args=arguments).build(optimiser, base=LRScheduler, **offered))
    if isinstance(schedule, ReduceLROnPlateau):
        monitor = "val/loss" if schedule.mode == "min" else "val/score"
        return {"scheduler": schedule, "monitor": monitor, "interval": interval or "epoch"}
    return {"scheduler": schedule, "interval": interval or "step"}


def _storable(own: OwnPart, built: Any) -> Any:
    """Refuse at the start a state that would make the run's checkpoints unreadable."""
    file = io.BytesIO()
    try:
        torch.save(built.state_dict(), file)
        torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    except Exception as error:  # Pickling fails in many ways.
        raise NotewrightError(
            f"{own.class_path}: its state_dict may hold only tensors and plain values"
        ) from error
    return built


def _decay(total_steps: int) -> Callable[[int], float]:
    """Return the rate's factor at each step: it warms up, holds, and falls linearly to 0."""
    warm_up, fall = min(_LONGEST_WARM_UP_STEPS, _WARM_UP_SHARE * total_steps), _FALL_SHARE * total_steps
    return lambda step: max(0.0, min((step + 1) / warm_up, 1.0, (total_steps - step) / fall))


class Muon(torch.optim.AdamW):
    """Muon (Jordan et al., 2024) for matrices and kernels, AdamW for the rest, at one learning rate.

    torch's own Muon takes neither convolution kernels nor biases.
    """

    MOMENTUM = 0.95
    """Nesterov momentum, as in the reference implementation."""
    SMALLEST_SIDE = 8
    """A matrix with fewer rows or columns, such as an input or output layer's, is left to AdamW."""

    def __init__(self, parameters: list[nn.Parameter], lr: float, eps: float, weight_decay: float) -> None:
        matrices = [p for p in parameters if p.ndim > 1 and min(len(p), p[0].numel()) >= self.SMALLEST_SIDE]
        others = [p for p in parameters if all(p is not matrix for matrix in matrices)]
        groups: list[dict[str, Any]] = [{"params": others, "weight_decay": 0.0}, {"params": matrices}]
        super().__init__(groups, lr=lr, betas=(0.9, 0.99), eps=eps, weight_decay=weight_decay)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:  # type: ignore[override]
        loss = closure() if closure is not None else None
        group = self.param_groups[1]
        with torch.no_grad():
            for matrix in group["params"]:
                if matrix.grad is None:
                    continue
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                self.state[matrix].setdefault("step", torch.zeros(()))  # AdamW expects one when it loads.
                momentum.lerp_(matrix.grad, 1 - self.MOMENTUM)
                update = _orthogonalised(matrix.grad.lerp(momentum, self.MOMENTUM).flatten(1))
                # This scale gives the update the size of AdamW's.
                size = 0.2 * max(update.shape) ** 0.5
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(update.reshape(matrix.shape), alpha=group["lr"] * size)
                matrix.grad = None  # AdamW passes over parameters without a gradient.
        super().step()
        return loss


_KINDS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": torch.optim.Adam,
    "adamw": torch.optim.AdamW,
    "adadelta": partial(torch.optim.Adadelta, rho=0.95),
    "muon": Muon,
}


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Approximate the nearest matrix whose singular values are all 1, by five Newton-Schulz steps."""
    tall = matrix.shape[0] > matrix.shape[1]
    wide = matrix.T if tall else matrix
    wide = wide / (wide.norm() + 1e-7)
    for _ in range(5):  # The coefficients are those of Jordan et al.
        gram = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), wide, beta=3.4445)
    return wide.T if tall else wide
