"""Joins the attention paper's front end to its encoder-decoder."""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from notewright.dsp.precision import full_precision
from notewright.models.attention.front_end import StackedBands, Stretcher
from notewright.models.attention.networks.encoder_decoder import EncoderDecoder
from notewright.models.attention.own_parts import install
from notewright.models.attention.settings import (
    AttentionDecoderSettings,
    AttentionFrontEndSettings,
    AttentionNetworkSettings,
)
from notewright.models.attention.transcriber import AttentionTranscriber
from notewright.models.base import Model


class AttentionModel(Model, AttentionTranscriber):
    def __init__(
        self,
        front_end: AttentionFrontEndSettings,
        network: AttentionNetworkSettings,
        decoder: AttentionDecoderSettings,
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.layout = front_end
        self.stretcher, self.bands = Stretcher(front_end), StackedBands(front_end)
        self.network = EncoderDecoder(front_end, network)

    def install_own_parts(self) -> None:
        install(self, **self.own_parts)

    def features(self, segments: Iterable[Tensor]) -> tuple[Tensor, Tensor]:
        """Turn stretched magnitudes of any lengths into a padded batch, and each segment's length T."""
        with full_precision(self.device):
            stacked = [self.bands(magnitudes) for magnitudes in segments]
        lengths = torch.tensor([len(each) for each in stacked], device=self.device)
        return pad_sequence(stacked, batch_first=True), lengths

    def spectra(self, samples: Tensor) -> dict[str, Tensor]:
        return self.stretcher.spectra(samples)

    def encode(self, magnitudes: Tensor, frames: Tensor) -> dict[str, Tensor]:
        """Encode stretched segments (batch, frames, bins), each padded after its own number of `frames`."""
        skip = self.layout.skip
        return self.network.begin(self.bands(magnitudes, frames), (frames + skip - 1) // skip + 2)

    def advance(self, **state: Tensor) -> dict[str, Tensor]:
        return self.network.advance(**state)


MODEL = AttentionModel
