"""Several compact networks that learn apart and answer together."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.singing.networks.compact import CompactSegmenter


class Ensemble(nn.Module):
    """Each member trains on its own share of a batch, so that they err differently. Outputs come in pairs."""

    def __init__(self, members: Iterable[CompactSegmenter]) -> None:
        super().__init__()
        networks = list(members)
        self.members = nn.ModuleList(networks)
        self.reach = max(network.reach for network in networks)

    def forward(self, maps: Tensor, cues: Tensor) -> Tensor:
        count = len(self.members)
        if not self.training:
            # The mean of probabilities keeps both times where members disagree; that of logits keeps neither.
            pairs = torch.stack([member(maps, cues) for member in self.members]).unflatten(-1, (-1, 2))
            return (pairs.float().log_softmax(-1).logsumexp(0) - math.log(count)).flatten(-2)
        if len(maps) < count:
            raise NotewrightError(
                f"network.members is {count}, so data.batch_size and data.unlabelled_batch_size "
                f"must be at least {count}, not {len(maps)}"
            )
        shares = zip(self.members, maps.tensor_split(count), cues.tensor_split(count), strict=True)
        return torch.cat([member(*share) for member, *share in shares])
