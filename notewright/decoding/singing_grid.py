"""The singing papers' frames, the context around them, and the shape of an onset."""

from notewright.clock import FrameClock

CLOCK = FrameClock(sample_rate=16000, hop=320, first_sample=320)
SPAN = 1024
"""Samples per frame as the front ends receive them. Every window is centred in the span."""
CONTEXT = 9
"""Frames on each side of the one that a patch network labels."""
MARGIN = CONTEXT + 1
"""Unlabelled frames on each side of an example: the context, and one more for the spectral difference."""
PEAK_FOOT_S = 0.06
"""A peaked target falls from 1 to 0 in this time on each side, so this is also its area."""
