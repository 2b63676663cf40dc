"""Computes Patch-CNN's input: a CFP salience map, and the peaks in it that may be the melody."""

import torch
from torch import Tensor, nn

from notewright.models.patch_cnn.settings import HALF_PATCH, WINDOW
from notewright.models.singing.front_end import frames_inside
from notewright.models.singing.front_end.cfp_maps import salience, singing_cfp


class SaliencePeaks(nn.Module):
    """Finds the local maxima along frequency in each frame of the salience map."""

    rows_hz: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.cfp = singing_cfp(WINDOW)
        self.register_buffer("rows_hz", torch.tensor(self.cfp.settings.centres_hz[:-1]).float(), False)

    def forward(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """Return the map `salience`, the mask `is_peak` and each row's frequency.

        `salience` is half a patch larger than `is_peak` on every side, so that each peak has a whole patch.
        """
        present = frames_inside(inside, WINDOW)[..., None]
        padded = nn.functional.pad(salience(self.cfp(samples, inside)) * present, (HALF_PATCH, HALF_PATCH))
        middle = padded[:, HALF_PATCH:-HALF_PATCH]
        below, cell, above = (middle[..., HALF_PATCH + step : step - HALF_PATCH] for step in (-1, 0, 1))
        is_peak = (cell > below) & (cell > above) & (self.rows_hz >= self.rows_hz[HALF_PATCH])
        return {"salience": padded, "is_peak": is_peak, "rows_hz": self.rows_hz}
