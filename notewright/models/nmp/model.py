"""NMP as a torch model: joins a front end and a network, and offers the step that the transcriber calls."""

from torch import Tensor, nn

from notewright.models.base import Model
from notewright.models.nmp.front_end import TwoResolutionCqt, WindowScaledCqt
from notewright.models.nmp.networks.deep import DeepNmpNetwork
from notewright.models.nmp.networks.hourglass import HourglassNmpNetwork
from notewright.models.nmp.networks.paper import PaperNmpNetwork
from notewright.models.nmp.networks.paper_fast import FastPaperNmpNetwork
from notewright.models.nmp.own_parts import install
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings
from notewright.models.nmp.transcriber import (
    DEEP_CHUNKING,
    HOURGLASS_CHUNKING,
    PAPER_CHUNKING,
    NmpTranscriber,
)


class NmpModel(Model, NmpTranscriber):
    """Builds the front end, the network and the chunking that `network.architecture` names."""

    def __init__(
        self, front_end: NmpFrontEndSettings, network: NmpNetworkSettings, decoder: NmpDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.front_end: WindowScaledCqt | TwoResolutionCqt
        self.network: nn.Module
        if network.architecture == "paper":
            self.front_end = WindowScaledCqt(front_end.fast)
            self.network = (FastPaperNmpNetwork if network.fast else PaperNmpNetwork)(network)
            self.layout = PAPER_CHUNKING
        elif network.architecture == "hourglass":
            self.front_end = TwoResolutionCqt(front_end.fast)
            self.network = HourglassNmpNetwork(network.width, network.blocks)
            self.layout = HOURGLASS_CHUNKING
        else:
            self.front_end = TwoResolutionCqt(front_end.fast)
            self.network = DeepNmpNetwork(network.width, network.blocks)
            self.layout = DEEP_CHUNKING

    def install_own_parts(self) -> None:
        install(self, **self.own_parts)

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        """Map audio (batch, samples) to logits (batch, frames, bins). `hourglass` adds `level_db`."""
        with self.computing_features(audio.device):
            features, reference_db = self.front_end.with_reference(audio.float())
        maps = self.network(features)
        if "level_db" not in maps or reference_db is None:
            return maps
        return maps | {"level_db": maps["level_db"] + reference_db}

    def probabilities(self, audio: Tensor) -> dict[str, Tensor]:
        """Return the maps as probabilities, except `level_db`, which stays in decibels."""
        maps = self(audio)
        names = [name for name in ("onset", "note", "contour", "offset", "level_db") if name in maps]
        return {name: maps[name] if name == "level_db" else maps[name].sigmoid() for name in names}


MODEL = NmpModel
