"""The melody models' input: CFP at one or more window lengths, and its scaling."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from notewright.chunking import Chunking, Windows
from notewright.clock import FrameClock
from notewright.errors import NotewrightError
from notewright.features.cfp import Cfp, CfpSettings

CLOCK = FrameClock(sample_rate=8000, hop=80)
"""The 10 ms grid of the labels and of the output."""
_FRAMES_PER_BLOCK = 256
_LEVEL_REACH = 32
# Shorter periods hold the spectral envelope, which would outweigh the pitches in a map's level.
_HIGHEST_SUNG_HZ = 1350.0


@dataclass(frozen=True)
class MelodyFrontEnd:
    """CFP of audio at 8,000 Hz. The defaults are the paper's z-CFP.

    Args:
        gain_per_hz: k in the gain exp(k f) on the spectrum. 0 gives plain CFP.
        windows: Window lengths in samples, each of which gives three maps.
        hop: In samples, a multiple of 80. The output is every 10 ms whatever the hop.
        dft_size: Points in each transform.
        highest_hz: The top of the maps, which start at 32 Hz.
        bins_per_octave: Of the maps and of the pitch classes.
        scaling: `recording` takes ln(1 + v) and divides each map by its peak in the whole recording. `local`
            divides interpolated maps by their level nearby, so that the volume plays no part.
    """

    gain_per_hz: float = 0.0006
    windows: tuple[int, ...] = (768,)
    hop: int = CLOCK.hop
    dft_size: int = 4000
    highest_hz: float = 2050.0
    bins_per_octave: int = 60
    scaling: Literal["recording", "local"] = "recording"

    def __post_init__(self) -> None:
        if not self.windows or self.hop % CLOCK.hop or min(self.windows) < self.hop:
            raise NotewrightError(f"the hop must be a multiple of {CLOCK.hop}, and no longer than any window")

    def cfp(self, window: int | None = None) -> CfpSettings:
        return CfpSettings(
            sample_rate=CLOCK.sample_rate,
            window=window or self.windows[0],
            hop=self.hop,
            dft_size=self.dft_size,
            lowest_hz=32.0,
            highest_hz=self.highest_hz,
            bins_per_octave=self.bins_per_octave,
            gain_per_hz=self.gain_per_hz,
            interpolate=self.scaling == "local",
            highest_pitch_hz=_HIGHEST_SUNG_HZ if self.scaling == "local" else None,
        )


class MelodyFeatures(nn.Module):
    def __init__(self, settings: MelodyFrontEnd) -> None:
        super().__init__()
        self.settings = settings
        self.transforms = nn.ModuleList(Cfp(settings.cfp(window)) for window in settings.windows)
        self.margin = (max(settings.windows) + 1) // 2
        """Samples that a frame needs on each side of its centre."""
        self.reach = _LEVEL_REACH if settings.scaling == "local" else 0
        """Frames to each side that the scaling looks at."""

    def forward(self, samples: Tensor, inside: Tensor, first_centre: int, frames: int) -> Tensor:
        """Unscaled maps (batch, maps, frames, rows), zero on frames centred outside the recording."""
        hop, maps = self.settings.hop, []
        for transform, window in zip(self.transforms, self.settings.windows, strict=True):
            start = first_centre - window // 2
            span = slice(start, start + (frames - 1) * hop + window)
            maps.append(transform(samples[:, span], inside[:, span]))
        return torch.cat(maps, dim=1) * inside[:, None, first_centre::hop, None][:, :, :frames]

    def stream(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Unscaled maps (frames, maps, rows) in pieces. n samples give ceil(n / hop) frames."""
        hop, device = _FRAMES_PER_BLOCK * self.settings.hop, next(self.buffers()).device
        chunking = Chunking(hop + 2 * self.margin, hop, lead=self.margin, trim=0, keep=_FRAMES_PER_BLOCK)
        # The chunker pads with zeros, so a channel of ones comes out as the mask of the recording.
        marked = (np.stack([block, np.ones_like(block)], axis=1) for block in blocks)
        for window in Windows(marked, chunking):
            if window.ndim == 2 and (frames := int(window[self.margin :: self.settings.hop, 1].sum())):
                samples, inside = torch.from_numpy(window.T[:, None].copy()).to(device)
                maps = self(samples, inside, self.margin, min(frames, _FRAMES_PER_BLOCK))
                yield maps[0].transpose(0, 1).cpu().numpy()

    def peaks(self, pieces: Iterable[np.ndarray]) -> np.ndarray:
        """Each map's highest value in the pieces that `stream` gave."""
        zeros = np.zeros(3 * len(self.transforms), np.float32)
        return np.max([zeros, *(piece.max(axis=(0, 2)) for piece in pieces)], axis=0)

    def scaled(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        """`peaks` (batch, maps) are those of the whole recordings; without them, the maps' own are used."""
        if self.settings.scaling == "local":
            return maps / _local_level(maps)[..., None]
        # The paper subtracts the minimum too, but row 0 makes that always 0.
        peaks = maps.amax(dim=(2, 3)) if peaks is None else peaks
        return maps.log1p() / peaks.log1p().clamp_min(1e-12)[..., None, None]


def _local_level(maps: Tensor) -> Tensor:
    """A moving mean in which loud frames count most, so that pauses and padding hardly change it."""
    level = maps.mean(dim=3)
    total, weight = (
        nn.functional.avg_pool1d(level**power, 2 * _LEVEL_REACH + 1, 1, _LEVEL_REACH) for power in (4, 3)
    )
    return (total / weight.clamp_min(1e-30)).clamp_min(1e-6)
