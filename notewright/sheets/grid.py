"""The places at which a note can be written."""

import numpy as np

from notewright.types import Meter

TICKS = 12
"""The ticks in a sixteenth, chosen so that sixty-fourths and triplets are whole numbers."""

# The numbers of equal slots into which a plain beat and a dotted beat may be divided.
SIMPLE, COMPOUND = (1, 2, 3, 4, 6, 8, 12, 16), (1, 2, 3, 6, 9, 12, 18, 24)
# No slot is shorter than a sixty-fourth.
_SHORTEST_TICKS = 3


def is_compound(meter: Meter) -> bool:
    return meter.sixteenths_per_beat % 3 == 0


def divisions_of(meter: Meter) -> np.ndarray:
    """Return the numbers of equal slots into which the meter's beat may be divided."""
    beat, counts = meter.sixteenths_per_beat * TICKS, COMPOUND if is_compound(meter) else SIMPLE
    return np.array([n for n in counts if beat % n == 0 and beat // n >= _SHORTEST_TICKS])


def beat_lengths_s(meter: Meter, beats: np.ndarray) -> np.ndarray:
    """Return the duration of each of `beats`, which are numbered from the first downbeat."""
    sixteenths = meter.sixteenths_per_beat
    return meter.time_s((beats + 1) * sixteenths) - meter.time_s(beats * sixteenths)
