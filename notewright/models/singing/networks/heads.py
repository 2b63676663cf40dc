"""Interprets a network's outputs under each of HCN's objectives."""

import torch
from torch import Tensor, nn

from notewright.models.singing.settings import Objective

# The number of logits that a network has for each objective.
OUTPUTS: dict[Objective, int] = {"oon": 4, "m-oon": 4, "tsn": 3, "hcn1": 6, "hcn2": 6}


def log_odds(logits: Tensor) -> dict[str, Tensor]:
    """Return the log odds of each state that 3, 4 or 6 logits predict.

    Four and six logits are softmax pairs, and a softmax over a pair is the sigmoid of its difference.
    """
    logits = logits.float()
    if logits.shape[-1] == OUTPUTS["tsn"]:
        return dict(zip(("silence", "activation", "transition"), logits.unbind(-1), strict=True))
    *activation, onset, offset = (logits[..., 1::2] - logits[..., 0::2]).unbind(-1)
    states = {"onset": onset, "offset": offset}
    if activation:
        states["silence"], states["activation"] = -activation[0], activation[0]
        states["transition"] = torch.maximum(onset, offset)
    return states


class SideBySide(nn.Module):
    """Runs one network for onsets and another for offsets, as the objective OON does."""

    def __init__(self, onset: nn.Module, offset: nn.Module) -> None:
        super().__init__()
        self.onset, self.offset = onset, offset

    def forward(self, *inputs: Tensor) -> Tensor:
        return torch.cat([self.onset(*inputs), self.offset(*inputs)], dim=-1)
