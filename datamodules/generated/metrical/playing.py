"""The former name of `mixdown`, which benchmarks/sheets.py still imports."""

from datamodules.generated.metrical.mixdown import SAMPLE_RATE, sound
from datamodules.generated.metrical.mixdown import MidiPart as Part

__all__ = ["SAMPLE_RATE", "Part", "sound"]
