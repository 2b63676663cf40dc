"""The chord model in torch."""

from torch import Tensor

from notewright.models.base import Model
from notewright.models.chords.front_end import PitchPeaks
from notewright.models.chords.networks import PitchClassNetwork
from notewright.models.chords.settings import (
    PITCHES,
    ChordDecoderSettings,
    ChordFrontEndSettings,
    ChordNetworkSettings,
)
from notewright.models.chords.transcriber import CHUNKING, ChordTranscriber


class ChordModel(Model, ChordTranscriber):
    def __init__(
        self, front_end: ChordFrontEndSettings, network: ChordNetworkSettings, decoder: ChordDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.front_end, self.layout = PitchPeaks(), CHUNKING
        self.network = PitchClassNetwork(network.width, network.blocks)

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        """Map (batch, samples) to logits. The samples make a whole number of frames."""
        with self.computing_features(audio.device):
            features = self.front_end(audio.float())
        return self.network(*features)

    def probabilities(self, audio: Tensor) -> dict[str, Tensor]:
        """Return the chord's probabilities, and as `chroma` how many notes of each pitch class sound."""
        logits = self(audio)
        chroma = logits["note"].sigmoid().unflatten(2, (PITCHES // 12, 12)).sum(dim=2)
        return {name: logits[name].softmax(dim=-1) for name in ("triad", "seventh", "bass")} | {
            "chroma": chroma
        }


MODEL = ChordModel
