"""Fits a user's own front end or encoder into the attention model."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.models.attention.front_end import StackedBands
from notewright.models.attention.networks.encoder_decoder import EncoderDecoder
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.models.own import OwnPart, checked_front_end, checked_network, whole_number

# The front end is tried on this many frames: a bar of 4/4.
_TRIAL_FRAMES = 160


class OwnBands(StackedBands):
    """Puts a user's front end in the place of the filter bank. Its bands are standardised and stacked."""

    def __init__(self, own: nn.Module, settings: AttentionFrontEndSettings) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About the mel filters, which are not used.
            super().__init__(settings)
        self.own = own

    def fit(self, pieces: Iterable[np.ndarray]) -> None:
        with torch.no_grad():
            super().fit(piece for piece in pieces if len(piece))

    def _unstandardised(self, magnitudes: Tensor) -> Tensor:
        if magnitudes.ndim == 2:
            return self._unstandardised(magnitudes[None])[0]
        return self.own(magnitudes.transpose(1, 2)).transpose(1, 2)


class OwnEncoder(nn.Module):
    """Presents a user's network as the encoder, whose size is even as a bidirectional LSTM's is."""

    def __init__(self, own: nn.Module, size: int) -> None:
        super().__init__()
        self.own, self.padding = own, size % 2

    def forward(self, features: Tensor, inside: Tensor) -> Tensor:
        return pad(self.own(features.transpose(1, 2))["encoded"].float(), (0, self.padding))


def install(model: Any, front_end: OwnPart | None = None, network: OwnPart | None = None) -> None:
    """Replace the filter bank or the encoder. The paper's attention and decoder stay, sized to fit."""
    settings, size = model.front_end_settings, model.network_settings
    if front_end:
        bins = settings.window // 2 + 1
        own = front_end.build(sample_rate=settings.sample_rate, hop=settings.hop, bins=bins)
        timing = "those of its input, a stretched spectrogram (batch, bins, frames)"
        bands = checked_front_end(front_end, own, (bins, _TRIAL_FRAMES), _TRIAL_FRAMES, timing)
        stack, skip = (whole_number(own, name, getattr(settings, name)) for name in ("stack", "skip"))
        settings = replace(settings, scale="log-mel", bands=bands, stack=stack, skip=skip)
        model.front_end_settings = model.layout = settings
        model.bands = OwnBands(own, settings)
    if network:
        own, outputs = checked_network(network, settings.stack * settings.bands, {"encoded": (None,)})
        width = outputs["encoded"].shape[2]
        model.network = EncoderDecoder(
            settings, replace(size, encoder_layers=1, encoder_size=math.ceil(width / 2))
        )
        model.network.encoder = OwnEncoder(own, width)
    else:
        model.network = EncoderDecoder(settings, size)
