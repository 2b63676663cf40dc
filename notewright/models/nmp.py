"""NMP in torch."""

import torch
from torch import Tensor, nn

from notewright.decoding.nmp import NmpDecoder
from notewright.features.nmp import TwoResolutionCqt, WindowScaledCqt
from notewright.features.precision import full_precision
from notewright.models.base import Model
from notewright.networks.nmp import PaperNmpNetwork
from notewright.networks.nmp_deep import DeepNmpNetwork
from notewright.networks.nmp_fast import FastPaperNmpNetwork
from notewright.transcribers.nmp import DEEP_CHUNKING, PAPER_CHUNKING, NmpFrontEnd, NmpNetwork, NmpTranscriber


class NmpModel(Model, NmpTranscriber):
    def __init__(self, front_end: NmpFrontEnd, network: NmpNetwork, decoder: NmpDecoder) -> None:
        super().__init__(front_end, network, decoder)
        self.front_end: nn.Module
        self.network: nn.Module
        if network.architecture == "paper":
            self.front_end = WindowScaledCqt(front_end.fast)
            self.network = (FastPaperNmpNetwork if network.fast else PaperNmpNetwork)(network)
            self.layout = PAPER_CHUNKING
        else:
            self.front_end = TwoResolutionCqt(front_end.fast)
            self.network = DeepNmpNetwork(network.width, network.blocks)
            self.layout = DEEP_CHUNKING

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        """(batch, samples) to logits."""
        with torch.no_grad(), full_precision(audio.device):
            features = self.front_end(audio.float())
        return self.network(features)

    def probabilities(self, audio: Tensor) -> dict[str, Tensor]:
        logits = self(audio)
        return {name: logits[name].sigmoid() for name in ("onset", "note", "contour") if name in logits}


MODEL = NmpModel
