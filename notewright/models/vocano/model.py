"""Joins VOCANO's front end to its network: a PyramidNet, a ResNet-18 or the compact one."""

from torch import nn

from notewright.models.singing.front_end.cfp_maps import CfpMaps
from notewright.models.singing.model import SingingModel
from notewright.models.singing.networks.heads import OUTPUTS
from notewright.models.singing.settings import SingingDecoderSettings, SingingFrontEndSettings
from notewright.models.vocano.networks import Ensemble, pyramidnet, vocano_resnet
from notewright.models.vocano.settings import VocanoNetworkSettings
from notewright.models.vocano.transcriber import VocanoTranscriber


class VocanoModel(SingingModel, VocanoTranscriber):
    """VOCANO in torch. Every network has the six outputs of HCN's objective `hcn2`."""

    def __init__(
        self,
        front_end: SingingFrontEndSettings,
        network: VocanoNetworkSettings,
        decoder: SingingDecoderSettings,
    ) -> None:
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
