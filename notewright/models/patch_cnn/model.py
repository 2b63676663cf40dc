"""Patch-CNN: the sung pitch, chosen among the peaks of a CFP salience map."""

import torch
from torch import Tensor, nn

from notewright.models.base import Model
from notewright.models.patch_cnn.networks import patch_cnn
from notewright.models.patch_cnn.settings import (
    HALF_PATCH,
    PATCH_SIZE,
    WINDOW,
    Fixed,
    PatchCnnDecoderSettings,
)
from notewright.models.patch_cnn.transcriber import PatchCnnTranscriber
from notewright.models.singing.front_end import frames_inside
from notewright.models.singing.front_end.cfp_maps import salience, singing_cfp

_FIXED, _DECODER = Fixed(), PatchCnnDecoderSettings()


class PatchCnnModel(Model, PatchCnnTranscriber):
    rows_hz: Tensor

    def __init__(
        self, front_end: Fixed = _FIXED, network: Fixed = _FIXED, decoder: PatchCnnDecoderSettings = _DECODER
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.layout = Fixed()
        self.cfp, self.network = singing_cfp(WINDOW), patch_cnn().to(memory_format=torch.channels_last)
        self.register_buffer("rows_hz", torch.tensor(self.cfp.settings.centres_hz[:-1]).float(), False)

    def candidates(self, samples: Tensor, inside: Tensor) -> tuple[Tensor, Tensor]:
        """A mask (batch, frames, rows) of the peaks, and every cell's patch, without the outer 12 frames."""
        found = self.find_peaks(samples, inside)
        return found["is_peak"], found["salience"].unfold(2, PATCH_SIZE, 1).unfold(1, PATCH_SIZE, 1)

    def forward(self, patches: Tensor) -> Tensor:
        return self.network(patches[:, None])

    def find_peaks(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """`salience` has half a patch around the cells of `is_peak` on every side."""
        present = frames_inside(inside, WINDOW)[..., None]
        padded = nn.functional.pad(salience(self.cfp(samples, inside)) * present, (HALF_PATCH, HALF_PATCH))
        middle = padded[:, HALF_PATCH:-HALF_PATCH]
        below, cell, above = (middle[..., HALF_PATCH + step : step - HALF_PATCH] for step in (-1, 0, 1))
        is_peak = (cell > below) & (cell > above) & (self.rows_hz >= self.rows_hz[HALF_PATCH])
        return {"salience": padded, "is_peak": is_peak, "rows_hz": self.rows_hz}

    def rate_patches(self, patches: Tensor) -> dict[str, Tensor]:
        return {"probability": self(patches).softmax(1)[:, 1]}


MODEL = PatchCnnModel
