"""VOCANO's model: a PyramidNet, a ResNet-18 or a compact network, with HCN2's six outputs."""

from dataclasses import dataclass
from typing import Literal

from torch import nn

from notewright.decoding.singing import SingingDecoder
from notewright.errors import NotewrightError
from notewright.features.singing.cfp_maps import CfpMaps
from notewright.models.singing import SingingFrontEnd, SingingModel
from notewright.networks.singing.ensemble import Ensemble
from notewright.networks.singing.heads import OUTPUTS
from notewright.networks.singing.resnets import pyramidnet, vocano_resnet
from notewright.transcribers.vocano import VocanoTranscriber


@dataclass(frozen=True)
class VocanoNetwork:
    """The classifier.

    Args:
        kind: `pyramidnet` and `resnet18` are the paper's. `compact` labels a whole clip in one pass.
        depth: PyramidNet's layers: 2 more than a multiple of 6.
        widening: The channels that PyramidNet gains from its first block to its last.
        width: The compact network's channels over time.
        blocks: Its dilated convolutions.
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


class VocanoModel(SingingModel, VocanoTranscriber):
    def __init__(self, front_end: SingingFrontEnd, network: VocanoNetwork, decoder: SingingDecoder) -> None:
        super().__init__(front_end, network, decoder)

    def cfp_maps(self) -> CfpMaps:
        return CfpMaps(self.front_end_settings.maps, rescale=True)

    def build_network(self) -> nn.Module:
        size, outputs = self.network_settings, OUTPUTS["hcn2"]
        if size.members > 1:
            return Ensemble(self.compact_network(outputs) for _ in range(size.members))
        if self.is_compact:
            return self.compact_network(outputs)
        if size.kind == "resnet18":
            return vocano_resnet(self.front_end.channels, outputs)
        return pyramidnet(self.front_end.channels, outputs, size.depth, size.widening)


MODEL = VocanoModel
