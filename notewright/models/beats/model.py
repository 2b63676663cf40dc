"""The beat tracker in torch."""

import torch
from torch import Tensor

from notewright.models.base import Model
from notewright.models.beats.front_end import RiseAndHarmony
from notewright.models.beats.networks import TemporalConvolutions
from notewright.models.beats.settings import BeatDecoderSettings, BeatFrontEndSettings, BeatNetworkSettings
from notewright.models.beats.transcriber import CHUNKING, BeatTranscriber


class BeatModel(Model, BeatTranscriber):
    """Joins the tracker's front end and network."""

    def __init__(
        self, front_end: BeatFrontEndSettings, network: BeatNetworkSettings, decoder: BeatDecoderSettings
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.front_end, self.layout = RiseAndHarmony(), CHUNKING
        self.network = TemporalConvolutions(network.width, network.blocks, network.dropout)

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        """Map (batch, samples) to logits. The samples must make an even number of frames."""
        with self.computing_features(audio.device):
            features = self.front_end(audio.float())
        return self.network(*features)

    def probabilities(self, audio: Tensor) -> dict[str, Tensor]:
        """Return each output's probabilities, with a row for every frame."""
        logits = self(audio)
        paired = {name: logits[name][..., 0].sigmoid() for name in ("downbeat", "rubato")}
        paired |= {name: logits[name].softmax(dim=2) for name in ("bar_length", "period")}
        by_frame = {name: torch.stack([each, each], dim=2).flatten(1, 2) for name, each in paired.items()}
        return {"beat": logits["beat"].sigmoid(), **by_frame}


MODEL = BeatModel
