"""Patch-CNN's settings, and the size of its patches."""

from dataclasses import dataclass

# The CFP window, in samples.
WINDOW = 2049
# A patch has this many rows and frames.
PATCH_SIZE = 25
HALF_PATCH = PATCH_SIZE // 2


@dataclass(frozen=True)
class NoSettings:
    """Stands for the front end, network and layout, in which the paper leaves nothing to choose."""


@dataclass(frozen=True)
class PatchCnnDecoderSettings:
    """A frame is voiced if its likeliest peak has a probability above `voicing_threshold`."""

    voicing_threshold: float = 0.5
