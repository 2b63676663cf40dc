"""Patch-CNN's settings, and the size of its patches."""

from dataclasses import dataclass

WINDOW = 2049
PATCH_SIZE = 25
HALF_PATCH = PATCH_SIZE // 2


@dataclass(frozen=True)
class Fixed:
    """The paper leaves nothing to choose here."""


@dataclass(frozen=True)
class PatchCnnDecoderSettings:
    voicing_threshold: float = 0.5
