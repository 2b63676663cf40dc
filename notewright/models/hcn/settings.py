"""The settings of HCN's network. Those of its front end and decoder are in `singing`."""

from dataclasses import dataclass
from typing import Literal

from notewright.models.singing.settings import Objective


@dataclass(frozen=True)
class HcnNetworkSettings:
    """Chooses HCN's network and objective.

    Args:
        kind: `resnet18` and `rnn` are the paper's. `compact` labels all the frames of a clip in one pass.
        objective: Sets the outputs, the loss and the decoder.
        width: The compact network's channels over time.
        blocks: The compact network's number of dilated convolutions.
    """

    kind: Literal["compact", "resnet18", "rnn"] = "compact"
    objective: Objective = "hcn2"
    width: int = 64
    blocks: int = 4
