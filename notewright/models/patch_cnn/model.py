"""Joins Patch-CNN's salience peaks to the network that classifies the patch around each."""

import torch
from torch import Tensor

from notewright.models.base import Model
from notewright.models.patch_cnn.front_end import SaliencePeaks
from notewright.models.patch_cnn.networks import patch_cnn
from notewright.models.patch_cnn.settings import (
    PATCH_SIZE,
    NoSettings,
    PatchCnnDecoderSettings,
)
from notewright.models.patch_cnn.transcriber import PatchCnnTranscriber

_NO_SETTINGS, _DECODER = NoSettings(), PatchCnnDecoderSettings()


class PatchCnnModel(Model, PatchCnnTranscriber):
    def __init__(
        self,
        front_end: NoSettings = _NO_SETTINGS,
        network: NoSettings = _NO_SETTINGS,
        decoder: PatchCnnDecoderSettings = _DECODER,
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.layout = NoSettings()
        self.front_end = SaliencePeaks()
        self.network = patch_cnn().to(memory_format=torch.channels_last)

    @property
    def rows_hz(self) -> Tensor:
        return self.front_end.rows_hz

    def candidates(self, samples: Tensor, inside: Tensor) -> tuple[Tensor, Tensor]:
        """Return a mask of the peaks (batch, frames, rows) and every cell's patch, for training.

        The first and last 12 frames are only context, and are left out.
        """
        found = self.find_peaks(samples, inside)
        return found["is_peak"], found["salience"].unfold(2, PATCH_SIZE, 1).unfold(1, PATCH_SIZE, 1)

    def forward(self, patches: Tensor) -> Tensor:
        return self.network(patches[:, None])

    def find_peaks(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """Run the front end. See `SaliencePeaks`."""
        return self.front_end(samples, inside)

    def rate_patches(self, patches: Tensor) -> dict[str, Tensor]:
        """Return the probability that the centre of each patch is the melody."""
        return {"probability": self(patches).softmax(1)[:, 1]}


MODEL = PatchCnnModel
