"""Computes the papers' input: spectral rise S+, fall S- and pitch salience Z, at three window lengths."""

from collections.abc import Sequence
from typing import get_args

import torch
from torch import Tensor, nn

from notewright.dsp.cfp import CEPSTRUM, SPECTRUM, SPECTRUM_OF_CEPSTRUM, Cfp
from notewright.dsp.cfp_settings import CfpSettings
from notewright.models.singing.front_end import Inputs
from notewright.models.singing.settings import CLOCK, CONTEXT, SPAN, MapName

MAP_NAMES: tuple[MapName, ...] = get_args(MapName)
# The three window lengths, in samples.
WINDOWS = (186, 372, 743)
# Statistics are summed over this many frames at a time, which bounds the memory.
_FRAMES_PER_SUM = 2000


def singing_cfp(window: int) -> Cfp:
    """Build the papers' CFP transform: 48 bins an octave, from 80 to 1,000 Hz."""
    return Cfp(CfpSettings(CLOCK.sample_rate, window, CLOCK.hop, 8000, 80.0, 1000.0, 48))


def salience(maps: Tensor) -> Tensor:
    """Return the pitch salience Z, the product of the cepstrum and its spectrum, from the output of `Cfp`."""
    return maps[:, CEPSTRUM] * maps[:, SPECTRUM_OF_CEPSTRUM]


class CfpMaps(nn.Module):
    """Computes standardised CFP maps, with one channel for each map in `names` and each window.

    `rescale` adds VOCANO's second standardisation, over all the maps together.
    """

    frame_features = 0
    reach = 1

    def __init__(self, names: Sequence[MapName] = MAP_NAMES[:3], rescale: bool = False) -> None:
        super().__init__()
        transforms = [singing_cfp(window) for window in WINDOWS]
        self.transforms = nn.ModuleList(transforms)
        self.chosen, self.rescale = [MAP_NAMES.index(name) for name in names], rescale
        self.channels, self.rows = len(names) * len(WINDOWS), transforms[0].settings.rows

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """Return the unscaled spectrum Z0' and salience Z as `cfp`: (batch, frames, 2, windows, rows)."""
        found = []
        for size, transform in zip(WINDOWS, self.transforms, strict=True):
            first = SPAN // 2 - size // 2
            taps = slice(first, samples.shape[-1] - SPAN + first + size)
            maps = transform(samples[:, taps], inside[:, taps])
            found.append(torch.stack([maps[:, SPECTRUM], salience(maps)], dim=2))
        return {"cfp": torch.stack(found, dim=3)}

    def statistics(self, measured: dict[str, Tensor], present: Tensor) -> Tensor:
        """Return each map's mean, deviation and number of frames: (batch, 3, names, windows)."""
        cfp = measured["cfp"]
        sums = torch.zeros(len(cfp), 2, len(MAP_NAMES), len(WINDOWS), dtype=torch.float64)
        for start in range(0, cfp.shape[1], _FRAMES_PER_SUM):
            overlap = min(start, 1)
            part = slice(start - overlap, start + _FRAMES_PER_SUM)
            sums += frame_moments(cfp[:, part], present[:, part])[:, overlap:].cpu().double().sum(1)
        frames = present.sum(1).clamp_min(1).cpu()[:, None, None]
        mean, square = sums[:, 0] / frames, sums[:, 1] / frames
        deviation = (square - mean.square()).clamp_min(0).sqrt()
        return torch.stack([mean, deviation, frames.expand_as(mean)], dim=1).float().to(cfp.device)

    def forward(
        self, measured: dict[str, Tensor], present: Tensor, statistics: Tensor | None = None
    ) -> Inputs:
        """Standardise the maps by `statistics`, or by each clip's own. Frames not `present` become zeros."""
        statistics = self.statistics(measured, present) if statistics is None else statistics
        mean, deviation, frames = statistics[:, :, self.chosen].flatten(2)[..., None, None].unbind(1)
        gain = torch.where(deviation > 0, 1 / deviation, 0.0)
        if self.rescale:
            # Each map has mean 0 and variance 1 by now, so the padded tensor's deviation is known.
            variance = (deviation > 0).float().mean(1, keepdim=True) * frames / (frames + 2 * CONTEXT)
            gain = gain / (variance.sqrt() + 1e-8)
        maps = _unscaled(measured["cfp"], present)[:, :, self.chosen].flatten(2, 3).permute(0, 2, 3, 1)
        scaled = (maps - mean) * gain * present[:, None, None]
        return Inputs(scaled, scaled[:, :0, 0])


def frame_moments(cfp: Tensor, present: Tensor) -> Tensor:
    """Return each map's mean and mean square in each frame: (batch, frames, 2, names, windows)."""
    maps = _unscaled(cfp, present)
    return torch.stack([maps.mean(-1), maps.square().mean(-1)], dim=2)


def _unscaled(cfp: Tensor, present: Tensor) -> Tensor:
    """Return all four maps, in the order of `MAP_NAMES`: (batch, frames, names, windows, rows)."""
    present = present[..., None, None]
    spectrum, pitch_salience = cfp[:, :, 0] * present, cfp[:, :, 1] * present
    change = (spectrum[:, 1:] - spectrum[:, :-1]) * (present[:, 1:] & present[:, :-1])
    change = torch.cat([torch.zeros_like(spectrum[:, :1]), change], dim=1)
    return torch.stack([change.relu(), (-change).relu(), pitch_salience, spectrum], dim=2)
