"""HCN's model: a ResNet-18, a recurrent or a compact network, under one of five objectives."""

from dataclasses import dataclass
from typing import Literal

from torch import nn

from notewright.decoding.singing import SingingDecoder
from notewright.features.singing.cfp_maps import WINDOWS, CfpMaps
from notewright.models.singing import PATCH_FRAMES, SingingFrontEnd, SingingModel
from notewright.networks.singing.attention_rnn import AttentionRnn
from notewright.networks.singing.heads import OUTPUTS, Objective, SideBySide
from notewright.networks.singing.resnets import hcn_resnet
from notewright.transcribers.hcn import HcnTranscriber


@dataclass(frozen=True)
class HcnNetwork:
    """The classifier.

    Args:
        kind: `resnet18` and `rnn` are the paper's. `compact` labels all the frames of a clip in one pass.
        objective: Sets the outputs, the loss and the decoder.
        width: The compact network's channels over time.
        blocks: Its dilated convolutions.
    """

    kind: Literal["compact", "resnet18", "rnn"] = "compact"
    objective: Objective = "hcn2"
    width: int = 64
    blocks: int = 4


class HcnModel(SingingModel, HcnTranscriber):
    def __init__(self, front_end: SingingFrontEnd, network: HcnNetwork, decoder: SingingDecoder) -> None:
        super().__init__(front_end, network, decoder)

    def cfp_maps(self) -> CfpMaps:
        return CfpMaps(self.front_end_settings.maps)

    def build_network(self) -> nn.Module:
        if self.network_settings.objective == "oon":
            return SideBySide(self._classifier(2), self._classifier(2))
        return self._classifier(OUTPUTS[self.network_settings.objective])

    def _classifier(self, outputs: int) -> nn.Module:
        if self.is_compact:
            return self.compact_network(outputs)
        if self.network_settings.kind == "rnn":
            return AttentionRnn(self.front_end.channels * self.front_end.rows, PATCH_FRAMES, outputs)
        maps = len(self.front_end_settings.maps)
        # One channel for each kind of map, with its windows stacked along frequency.
        stacked = nn.Unflatten(1, (maps, len(WINDOWS))), nn.Flatten(2, 3)
        return nn.Sequential(*stacked, hcn_resnet(maps, outputs))


MODEL = HcnModel
