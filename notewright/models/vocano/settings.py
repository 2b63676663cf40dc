"""The settings of VOCANO's network. Those of its front end and decoder are in `singing`."""

from dataclasses import dataclass
from typing import Literal

from notewright.errors import NotewrightError


@dataclass(frozen=True)
class VocanoNetworkSettings:
    """Chooses VOCANO's network and its size.

    Args:
        kind: `pyramidnet` and `resnet18` are the paper's. `compact` labels a whole clip in one pass.
        depth: PyramidNet's layers: 2 more than a multiple of 6.
        widening: The channels that PyramidNet gains from its first block to its last.
        width: The compact network's channels over time.
        blocks: The compact network's number of dilated convolutions.
        members: How many compact networks to average. Each trains on its own share of a batch.
    """

    kind: Literal["compact", "pyramidnet", "resnet18"] = "compact"
    depth: int = 110
    widening: int = 270
    width: int = 64
    blocks: int = 4
    members: int = 1

    def __post_init__(self) -> None:
        if self.depth < 8 or self.depth % 6 != 2 or self.widening < 0:
            raise NotewrightError(
                "PyramidNet needs a depth of 8, 14, 20 and so on, and a widening of 0 or more"
            )
        if self.members < 1 or (self.members > 1 and self.kind != "compact"):
            raise NotewrightError("network.members must be 1, or more for the compact network")
