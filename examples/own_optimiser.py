"""An own learning-rate schedule. An own optimiser is any subclass of `torch.optim.Optimizer`."""

from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler


class Triangle(LRScheduler):
    """Rises linearly to the optimiser's rate, and falls to 0. The runner fills in `total_steps`."""

    def __init__(self, optimiser: Optimizer, total_steps: int, peak_at: float = 0.2) -> None:
        self.rise, self.total_steps = max(peak_at * total_steps, 1), total_steps
        super().__init__(optimiser)

    def get_lr(self) -> list[float]:
        step = self.last_epoch  # torch's name for the number of steps taken.
        falling = (self.total_steps - step) / max(self.total_steps - self.rise, 1)
        return [rate * max(min((step + 1) / self.rise, falling, 1), 0) for rate in self.base_lrs]
