"""The frames and pitch bins of NMP's maps."""

from notewright.clock import FrameClock

CLOCK = FrameClock(sample_rate=22050, hop=256)
LOWEST_MIDI = 21
PITCHES = 88
BINS_PER_SEMITONE = 3
CONTOUR_BINS = PITCHES * BINS_PER_SEMITONE
IN_TUNE_BIN = 1
"""Of a semitone's three contour bins, the one that an in-tune note lies on."""

Span = tuple[int, int, int]
"""A note's first frame, end frame and pitch bin."""
