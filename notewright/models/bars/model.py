"""The model `bars` in torch."""

from torch import Tensor

from notewright.errors import NotewrightError
from notewright.models.bars.networks import FLAGS, ChordNetwork
from notewright.models.bars.settings import (
    BarDecoderSettings,
    BarFrontEndSettings,
    BarNetworkSettings,
    ChordWindows,
)
from notewright.models.bars.transcriber import BarTranscriber
from notewright.models.base import Model


class BarModel(Model, BarTranscriber):
    """The network over chords. Its features are computed in NumPy, by the transcriber or the DataModule."""

    def __init__(
        self, front_end: BarFrontEndSettings, network: BarNetworkSettings, decoder: BarDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        if network.width < 2 or network.width % 2:
            raise NotewrightError(f"the network's width must be even and above 0, not {network.width}")
        self.network = ChordNetwork(network.width, network.blocks, network.dropout)
        self.layout = ChordWindows()

    def probabilities(self, features: Tensor) -> dict[str, Tensor]:
        logits = self.network(features)
        return {
            name: each.sigmoid() if name in FLAGS else each.softmax(dim=2) for name, each in logits.items()
        }


MODEL = BarModel
