"""Computes the f0 network's input: CFP at one or more window lengths, and its scaling."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from notewright.dsp.cfp import Cfp
from notewright.models.arrays import call_with_arrays
from notewright.models.melody.settings import MelodyFrontEndSettings
from notewright.models.melody.transcriber import map_peaks, map_stream

# Local scaling divides by the level within this many frames to each side.
_LEVEL_REACH = 32


class MelodyFeatures(nn.Module):
    """Computes three CFP maps for each window length."""

    def __init__(self, settings: MelodyFrontEndSettings) -> None:
        super().__init__()
        self.settings = settings
        self.transforms = nn.ModuleList(Cfp(settings.cfp(window)) for window in settings.windows)
        self.margin = (max(settings.windows) + 1) // 2
        """Samples that a frame needs on each side of its centre."""
        self.reach = _LEVEL_REACH if settings.scaling == "local" else 0
        """Frames to each side that the scaling looks at."""

    def forward(self, samples: Tensor, inside: Tensor, first_centre: int, frames: int) -> Tensor:
        """Return unscaled maps (batch, maps, frames, rows), zero on frames centred outside the recording."""
        hop, maps = self.settings.hop, []
        for transform, window in zip(self.transforms, self.settings.windows, strict=True):
            start = first_centre - window // 2
            span = slice(start, start + (frames - 1) * hop + window)
            maps.append(transform(samples[:, span], inside[:, span]))
        return torch.cat(maps, dim=1) * inside[:, None, first_centre::hop, None][:, :, :frames]

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """Return the unscaled `maps` (batch, frames, maps, rows) of the samples between the margins."""
        frames = (int(samples.shape[1]) - 2 * self.margin) // self.settings.hop
        return {"maps": self(samples, inside, self.margin, frames).transpose(1, 2)}

    def peaks(self, samples: np.ndarray) -> np.ndarray:
        """Return each map's highest value in a whole recording."""
        measure = partial(call_with_arrays, self.measure)
        return map_peaks(map_stream([samples], measure, self.settings.hop, self.margin))

    def scaled(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        """Scale the maps by their local level, or by their peaks.

        `peaks` (batch, maps) are those of the whole recordings. Without them, the maps' own are used.
        """
        if self.settings.scaling == "local":
            return maps / _local_level(maps)[..., None]
        # The paper subtracts the minimum too, but row 0 makes that always 0.
        peaks = maps.amax(dim=(2, 3)) if peaks is None else peaks
        return maps.log1p() / peaks.log1p().clamp_min(1e-12)[..., None, None]


def _local_level(maps: Tensor) -> Tensor:
    """Return a moving mean in which loud frames count most, so that pauses and padding hardly change it."""
    level = maps.mean(dim=3)
    total, weight = (
        nn.functional.avg_pool1d(level**power, 2 * _LEVEL_REACH + 1, 1, _LEVEL_REACH) for power in (4, 3)
    )
    return (total / weight.clamp_min(1e-30)).clamp_min(1e-6)
