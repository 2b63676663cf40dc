"""The one mapping between frames and seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class FrameClock:
    """Converts between frames and seconds. Frame t is centred on sample `first_sample + t * hop`."""

    sample_rate: int
    hop: int
    first_sample: int = 0

    @property
    def frame_s(self) -> float:
        return self.hop / self.sample_rate

    def time_s(self, frames: ArrayLike) -> np.ndarray:
        return (self.first_sample + np.asarray(frames) * self.hop) / self.sample_rate

    def position(self, time_s: ArrayLike) -> np.ndarray:
        """Return times as fractional frame numbers."""
        return (np.asarray(time_s) * self.sample_rate - self.first_sample) / self.hop

    def nearest_frame(self, time_s: ArrayLike) -> np.ndarray:
        return np.rint(self.position(time_s)).astype(np.int64)
