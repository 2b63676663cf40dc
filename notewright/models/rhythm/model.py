"""The model `rhythm` in torch."""

from torch import Tensor

from notewright.errors import NotewrightError
from notewright.models.base import Model
from notewright.models.rhythm.networks import HandsNetwork, RhythmNetwork
from notewright.models.rhythm.settings import (
    RhythmDecoderSettings,
    RhythmFrontEndSettings,
    RhythmNetworkSettings,
    WholePiece,
)
from notewright.models.rhythm.transcriber import RhythmTranscriber


class RhythmModel(Model, RhythmTranscriber):
    """The networks over notes. Their features are computed in NumPy, by the transcriber or the DataModule."""

    def __init__(
        self,
        front_end: RhythmFrontEndSettings,
        network: RhythmNetworkSettings,
        decoder: RhythmDecoderSettings,
    ) -> None:
        super().__init__(front_end, network, decoder)
        if network.width < 2 or network.width % 2:
            raise NotewrightError(f"the network's width must be even and above 0, not {network.width}")
        if network.hands_width < 0 or network.hands_width % 2:
            raise NotewrightError(f"the network's hands_width must be even, not {network.hands_width}")
        self.network, self.layout = RhythmNetwork(network.width), WholePiece(network.hands_width > 0)
        if self.layout.has_hands:
            self.hands_network = HandsNetwork(network.hands_width)

    def logits(self, features: Tensor, distances: Tensor) -> dict[str, Tensor]:
        return self.network(features, distances)

    def hands(self, features: Tensor) -> dict[str, Tensor]:
        return self.hands_network(features)


MODEL = RhythmModel
