"""Resamples a recording so that its A4 lies at 440 Hz throughout, for networks that expect equal keys."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np
import soxr

from notewright.dsp.tuning.evidence import step_samples
from notewright.dsp.tuning.tracker import tuned_sections
from notewright.types import STANDARD_HZ

# Each unit of samples becomes a whole number of new ones, so stretches join exactly, and the tuning is met
# within half a cent. A unit is also the context that the resampler gets on each side.
_UNITS_PER_STEP = 5


class Retuned:
    """A stream of mono blocks, played faster where it is flat and slower where it is sharp.

    The tuning is followed, unless `tuning_hz` gives it. Samples at 440 Hz pass through unchanged.
    """

    def __init__(
        self, blocks: Iterable[np.ndarray], sample_rate: int, tuning_hz: float | None = None
    ) -> None:
        self._blocks, self._rate, self._given_hz = blocks, sample_rate, tuning_hz
        # For each stretch of one tuning: its start in the stream and in the recording, its speed and its A4.
        self._stretches = [(0.0, 0.0, 1.0, tuning_hz or STANDARD_HZ)]

    def __iter__(self) -> Iterator[np.ndarray]:
        if self._given_hz == STANDARD_HZ:
            yield from self._blocks
            return
        read = written = 0
        unit = step_samples(self._rate) // _UNITS_PER_STEP
        before = np.zeros(unit, np.float32)
        for section, following, tunings in tuned_sections(self._blocks, self._rate, self._given_hz):
            start = 0
            for tuning_hz, steps in groupby(tunings):
                end = min(start + unit * _UNITS_PER_STEP * len(list(steps)), len(section))
                samples, new_unit = section[start:end], round(unit * tuning_hz / STANDARD_HZ)
                stretch = (written / self._rate, read / self._rate, unit / new_unit, tuning_hz)
                if stretch[2:] != self._stretches[-1][2:]:
                    self._stretches.append(stretch)
                after = (section[end:] if end < len(section) else following)[:unit]
                yield (moved := _resampled(before, samples, after, new_unit))
                read, written, before, start = read + len(samples), written + len(moved), samples[-unit:], end

    def source_of(self, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the recording's own times and tunings, for times in the part of the stream read so far."""
        stretches = np.array(self._stretches)
        start_s, source_s, speed, tuning_hz = stretches[np.searchsorted(stretches[1:, 0], time_s, "right")].T
        return source_s + (time_s - start_s) * speed, tuning_hz


def _resampled(before: np.ndarray, samples: np.ndarray, after: np.ndarray, new_unit: int) -> np.ndarray:
    """Resample so that each unit becomes `new_unit` samples. `before` is the unit that precedes `samples`."""
    if new_unit == (unit := len(before)):
        return samples
    whole = soxr.resample(np.concatenate([before, samples, after]), unit, new_unit)
    return whole[new_unit : new_unit + round(len(samples) * new_unit / unit)]
