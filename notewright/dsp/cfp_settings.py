"""The sizes of a CFP transform. They need no torch, so that a model's settings can hold them."""

import math
from dataclasses import dataclass

import numpy as np

from notewright.errors import NotewrightError

_LARGEST_GAIN_PER_HZ = 0.01  # The gain then reaches 2e17, and float32 soon overflows.


@dataclass(frozen=True)
class CfpSettings:
    """Sets a CFP transform. `window`, `hop` and `dft_size` count samples.

    `gain_per_hz` is z-CFP's k, and 0 gives plain CFP. The published filters are sums, and some are so narrow
    that they hold no bin; with `interpolate`, every row is a local mean.
    Shorter periods than that of `highest_pitch_hz` (default: `highest_hz`) are cut from the cepstrum.
    """

    sample_rate: int
    window: int
    hop: int
    dft_size: int
    lowest_hz: float
    highest_hz: float
    bins_per_octave: int
    gain_per_hz: float = 0.0
    interpolate: bool = False
    highest_pitch_hz: float | None = None

    def __post_init__(self) -> None:
        if self.bins_per_octave < 1 or not abs(self.gain_per_hz) <= _LARGEST_GAIN_PER_HZ:
            raise NotewrightError(
                f"CFP needs bins_per_octave above 0 and gain_per_hz up to {_LARGEST_GAIN_PER_HZ}"
            )
        if self.dft_size % 2 or not 1 < self.window <= self.dft_size or self.hop < 1:
            raise NotewrightError("CFP needs a hop above 0 and an even DFT size no smaller than its window")
        if not 2 * self.sample_rate / self.dft_size < self.lowest_hz < self.highest_hz < self.sample_rate / 2:
            raise NotewrightError(
                "CFP's range must rise from above two DFT bins to below half the sample rate"
            )

    @property
    def centres_hz(self) -> np.ndarray:
        """Return the filters' centres, and then one more, which is only the last filter's upper edge."""
        count = math.ceil(self.bins_per_octave * math.log2(self.highest_hz / self.lowest_hz))
        return self.lowest_hz * 2.0 ** (np.arange(count) / self.bins_per_octave)

    @property
    def rows(self) -> int:
        return len(self.centres_hz) - 1
