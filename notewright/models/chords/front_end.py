"""The chord model's input: a spectrogram with three bins to a semitone, and its peaks."""

import numpy as np
from torch import Tensor, nn

from notewright.dsp.spectra import (
    DECIMATION,
    BandSpectrogram,
    Decimator,
    HarmonicStack,
    compressed,
    constant,
    harmonic_rows,
)
from notewright.models.chords.settings import CLOCK, LOWEST_MIDI, PITCHES
from notewright.types import midi_to_hz

_ROWS = 3 * 76  # Up to 2.5 kHz.
_WINDOW = 2048  # 0.37 s.


class PitchPeaks(nn.Module):
    """Maps (batch, samples) to levels and peaks, each (batch, frames, rows), whatever the gain."""

    above_neighbours: Tensor

    def __init__(self) -> None:
        super().__init__()
        edges_hz = midi_to_hz(LOWEST_MIDI + (np.arange(_ROWS + 2) - 2) / 3)
        self.decimator = Decimator()
        rate, hop = CLOCK.sample_rate / DECIMATION, CLOCK.hop // DECIMATION
        self.spectrogram = BandSpectrogram(rate, _WINDOW, hop, edges_hz)
        near = abs(np.arange(_ROWS)[:, None] - np.arange(_ROWS)) <= 12
        self.register_buffer("above_neighbours", constant(np.eye(_ROWS) - near / near.sum(axis=0)), False)

    def forward(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        level = compressed(self.spectrogram(self.decimator(audio)), 8)
        # Drums and the equaliser raise neighbouring bins alike, and so drop out of the peaks.
        return level / 2 - 1, 2 * (level @ self.above_neighbours).relu() - 1


def harmonic_stack() -> HarmonicStack:
    """Build the layer that gathers each pitch's harmonics from the two outputs of `PitchPeaks`."""
    harmonics = (1 / 2, 1, 2), (1 / 5, 1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5)
    return HarmonicStack([harmonic_rows(each, PITCHES, _ROWS, 3) for each in harmonics], [_ROWS, _ROWS])
