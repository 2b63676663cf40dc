"""The model `metre` in torch."""

from torch import Tensor

from notewright.errors import NotewrightError
from notewright.models.base import Model
from notewright.models.metre.networks import FLAGS, BeatNetwork
from notewright.models.metre.settings import (
    BeatWindows,
    MetreDecoderSettings,
    MetreFrontEndSettings,
    MetreNetworkSettings,
)
from notewright.models.metre.transcriber import MetreTranscriber


class MetreModel(Model, MetreTranscriber):
    """The network over beats. Its features are computed in NumPy, by the transcriber or the DataModule."""

    def __init__(
        self, front_end: MetreFrontEndSettings, network: MetreNetworkSettings, decoder: MetreDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        if network.width < 2 or network.width % 2:
            raise NotewrightError(f"the network's width must be even and above 0, not {network.width}")
        self.network = BeatNetwork(network.width, network.blocks, network.dropout)
        self.layout = BeatWindows()

    def probabilities(self, features: Tensor) -> dict[str, Tensor]:
        logits = self.network(features)
        return {
            name: each.sigmoid() if name in FLAGS else each.softmax(dim=2) for name, each in logits.items()
        }


MODEL = MetreModel
