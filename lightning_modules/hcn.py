"""The losses of HCN.

Fu and Su, "Hierarchical Classification Networks for Singing Voice Segmentation and Transcription", ISMIR
2019. Each frame has the states silence S, activation A, onset O, offset X and transition T = max(O, X). With
B the binary cross-entropy over a group of states, the paper's best objective, HCN2, is

    L = B_tri(S, A, T) + B_act(S, A) + B_on(O) + B_off(X)

Its other objectives leave out terms. `singing.group_losses` computes the four.
"""

from typing import Any

import torch
from torch import Tensor

from lightning_modules.singing import SingingModule, group_losses
from notewright.errors import NotewrightError
from notewright.models.hcn.model import HcnModel
from notewright.models.hcn.settings import HcnNetworkSettings
from notewright.models.singing.settings import Objective, SingingDecoderSettings, SingingFrontEndSettings

# The terms that each of the paper's objectives sums.
TERMS: dict[Objective, tuple[str, ...]] = {
    "oon": ("on", "off"),  # The two networks share no weight, so each learns from its own term alone.
    "m-oon": ("on", "off"),
    "tsn": ("tri",),
    "hcn1": ("tri", "on", "off"),
    "hcn2": ("tri", "act", "on", "off"),
}


def hcn_losses(logits: Tensor, batch: dict[str, Tensor], objective: Objective) -> dict[str, Tensor]:
    """Return the sum of the objective's terms, and each of them."""
    groups = group_losses(logits, batch)
    terms = {name: groups[name] for name in TERMS[objective]}
    return {"loss": torch.stack(list(terms.values())).sum(), **terms}


class HCN(SingingModule):
    """Learns the silence, activation, onset and offset of one voice, frame by frame.

    Args:
        front_end: The input maps and the source of pitches.
        network: The classifier and its objective.
    """

    def __init__(
        self,
        front_end: SingingFrontEndSettings = SingingFrontEndSettings(),
        network: HcnNetworkSettings = HcnNetworkSettings(),
        **kwargs: Any,
    ) -> None:
        super().__init__(HcnModel.of(front_end, network, SingingDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        if "unlabelled" in batch:
            raise NotewrightError("HCN has no use for data.unlabelled: train VOCANO, or clear the list")
        return hcn_losses(self.model(*self.inputs(batch)), batch, self.model.network_settings.objective)
