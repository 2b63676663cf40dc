"""The band model in torch."""

from torch import Tensor

from notewright.models.band.front_end import BandFeatures
from notewright.models.band.networks import BandNetwork
from notewright.models.band.settings import BandDecoderSettings, BandFrontEndSettings, BandNetworkSettings
from notewright.models.band.transcriber import CHUNKING, BandTranscriber
from notewright.models.base import Model


class BandModel(Model, BandTranscriber):
    def __init__(
        self, front_end: BandFrontEndSettings, network: BandNetworkSettings, decoder: BandDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.front_end, self.layout = BandFeatures(), CHUNKING
        self.network = BandNetwork(network.drum_width, network.drum_blocks, network.width, network.blocks)

    def forward(self, audio: Tensor, pitched: int | None = None) -> dict[str, Tensor]:
        """Map (batch, samples) to the logits of both networks. The samples make a whole number of columns.

        With `pitched`, only that many examples go through the network of the bass and the parts.
        """
        with self.computing_features(audio.device):
            timbre = self.front_end.timbre_and_ringing(audio.float())
            long, short = self.front_end.pitch(audio[:pitched].float())
        return self.network(timbre, long, short)

    def pitched(self, audio: Tensor) -> dict[str, Tensor]:
        logits = self.network.parts(self.front_end.timbre(audio), *self.front_end.pitch(audio))
        return {name: x.softmax(dim=2) if name == "bass" else x.sigmoid() for name, x in logits.items()}

    def drums(self, audio: Tensor) -> dict[str, Tensor]:
        logits = self.network.drums(self.front_end.timbre_and_ringing(audio))
        return {name: x.sigmoid() for name, x in logits.items()}


MODEL = BandModel
