"""What the beat tracker's frames and classes stand for."""

import numpy as np

from notewright.clock import FrameClock

CLOCK = FrameClock(sample_rate=16_000, hop=320)
PERIODS_S = np.geomspace(0.2, 2.4, 24)
"""The classes of the output `period`: from 300 to 25 beats a minute."""
BAR_LENGTHS = 2, 3, 4
"""The classes of the output `bar_length`, in beats."""
