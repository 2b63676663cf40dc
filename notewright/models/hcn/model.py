"""Joins HCN's front end to its network: a ResNet-18, a recurrent network or the compact one."""

from torch import nn

from notewright.models.hcn.networks import AttentionRnn, hcn_resnet
from notewright.models.hcn.settings import HcnNetworkSettings
from notewright.models.hcn.transcriber import HcnTranscriber
from notewright.models.singing.front_end.cfp_maps import WINDOWS, CfpMaps
from notewright.models.singing.model import PATCH_FRAMES, SingingModel
from notewright.models.singing.networks.heads import OUTPUTS, SideBySide
from notewright.models.singing.settings import SingingDecoderSettings, SingingFrontEndSettings


class HcnModel(SingingModel, HcnTranscriber):
    """HCN in torch. The objective sets how many outputs the network has, and OON has two networks."""

    def __init__(
        self, front_end: SingingFrontEndSettings, network: HcnNetworkSettings, decoder: SingingDecoderSettings
    ) -> None:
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
