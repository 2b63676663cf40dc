"""The frames of the singing papers' curves, and the shape of an onset in them."""

from notewright.clock import FrameClock

CLOCK = FrameClock(sample_rate=16000, hop=320, first_sample=320)
PEAK_FOOT_S = 0.06
"""A peaked target falls from 1 to 0 in this time on each side, so this is also its area."""
