"""NMP's two front ends, which turn audio into features (batch, bins, frames) from 0 to 1."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.front_end.cqt import LOWEST_HZ, Cqt, band_power
from notewright.models.nmp.settings import CLOCK

SHORT_BINS = 79
"""The short-window bands, one a semitone from A0 to 2.5 kHz. Above that the CQT's windows are short."""

_SHORT_DEPTH = 2  # The short windows read the audio after this many halvings of its rate.
_SHORT_TAPS = 384  # The longest short window at that rate (70 ms). The shortest is a quarter of it.
_SHORT_PERIODS = 17  # Between those limits, a window holds this many periods, which resolves a semitone.
_RANGE = math.log(1e7)  # The features span 70 dB below the reference level.
_LEVEL_FRAMES = 86  # The reference level is the loudest bin within this many frames (1 s) either way.
_SILENCE_POWER = 1e-9


class WindowScaledCqt(nn.Module):
    """The paper's front end: a CQT in decibels, scaled so that each window spans 0 to 1."""

    def __init__(self, fast: bool) -> None:
        super().__init__()
        self.cqt = Cqt(fast)

    def forward(self, audio: Tensor) -> Tensor:
        level = torch.log(self.cqt(audio) + 1e-10)  # The factor to decibels cancels below.
        level = level - level.amin(dim=(1, 2), keepdim=True)
        return level / level.amax(dim=(1, 2), keepdim=True).clamp_min(1e-20)

    def with_reference(self, audio: Tensor) -> tuple[Tensor, None]:
        """Return the features, and None because this front end has no reference level."""
        return self(audio), None


class TwoResolutionCqt(nn.Module):
    """The front end of `deep` and `hourglass`: the CQT's bins, followed by short-window semitone bands.

    The short windows keep the onsets of low notes sharp, which the CQT blurs.
    Levels are relative to the loudest bin of the surrounding seconds, so that gain does not matter.
    """

    short_kernels: Tensor

    def __init__(self, fast: bool) -> None:
        super().__init__()
        self.cqt = Cqt(fast)
        self.register_buffer("short_kernels", _short_kernels(), persistent=False)

    def forward(self, audio: Tensor) -> Tensor:
        return self.with_reference(audio)[0]

    def with_reference(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        """Return the features, and the level in dB that they are relative to, shaped (batch, frames, 1)."""
        signals = self.cqt.octaves(audio)
        long = self.cqt.from_octaves(signals) if self.cqt.is_rearranged(audio) else self.cqt(audio)
        short = band_power(signals[_SHORT_DEPTH], self.short_kernels, CLOCK.hop >> _SHORT_DEPTH)
        peak = torch.log(long.amax(dim=1, keepdim=True) + _SILENCE_POWER)
        held = functional.max_pool1d(peak, 2 * _LEVEL_FRAMES + 1, 1, _LEVEL_FRAMES)
        # Smoothed, since a step in the reference would look like an onset in every bin.
        reference = functional.avg_pool1d(held, _LEVEL_FRAMES + 1, 1, _LEVEL_FRAMES // 2, False, False)
        relative = torch.cat([long, short], dim=1) * torch.exp(_RANGE - reference)
        return torch.log(relative + 1) / _RANGE, reference.transpose(1, 2) * (10 / math.log(10))


def _short_kernels() -> Tensor:
    """Build the Hann-windowed kernels of the short-window bands, in the form that `band_power` takes."""
    rate = CLOCK.sample_rate / 2**_SHORT_DEPTH
    cycles_per_tap = (LOWEST_HZ * 2 ** (torch.arange(SHORT_BINS, dtype=torch.float64) / 12) / rate)[:, None]
    lengths = (_SHORT_PERIODS / cycles_per_tap).clamp(_SHORT_TAPS / 4, _SHORT_TAPS)
    taps = torch.arange(_SHORT_TAPS) - _SHORT_TAPS // 2
    window = torch.cos(torch.pi * (taps / lengths).clamp(-0.5, 0.5)) ** 2
    # Scaled like the CQT's rows, so that white noise is level across both.
    window = window / window.sum(dim=1, keepdim=True) * (lengths * 2**_SHORT_DEPTH).sqrt()
    phase = 2 * torch.pi * cycles_per_tap * taps
    return torch.cat([window * phase.cos(), window * phase.sin()])[:, None].float()
