"""The band model's input: a quick spectrogram for attacks and timbre, and slower ones for pitch."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.spectra import (
    DECIMATION,
    SILENT_LEVEL,
    BandSpectrogram,
    Decimator,
    HarmonicStack,
    compressed,
    harmonic_rows,
    mean_while_sounding,
)
from notewright.models.band.settings import BASS_CLOCK, CLOCK, LOWEST_MIDI, PITCHES
from notewright.types import midi_to_hz

# Bands of the quick spectrogram, spaced much as mels are.
BANDS = 64
_SEMITONES = 76  # Up to 2.5 kHz.
# A bin is a peak as far as it stands above the bins this far to each side, outside the window's main lobe.
_PEAK_BINS = 3
# Frames this far apart share no samples, so noise has different peaks in them.
_RINGING_FRAMES = 3


class BandFeatures(nn.Module):
    """None of the features depends on the recording's gain."""

    def __init__(self) -> None:
        super().__init__()
        edges_hz = 300 * np.expm1(np.linspace(np.log1p(15 / 300), np.log1p(10_800 / 300), BANDS + 2))
        self.quick = BandSpectrogram(CLOCK.sample_rate, 768, CLOCK.hop, edges_hz)
        self.decimator = Decimator()
        rate, hop = CLOCK.sample_rate / DECIMATION, BASS_CLOCK.hop // DECIMATION
        thirds_midi = LOWEST_MIDI + (np.arange(3 * _SEMITONES + 2) - 2) / 3
        self.long = BandSpectrogram(rate, 1024, hop, midi_to_hz(thirds_midi))
        self.short = BandSpectrogram(rate, 384, hop, midi_to_hz(LOWEST_MIDI - 1 + np.arange(_SEMITONES + 2)))

    def timbre(self, audio: Tensor) -> Tensor:
        """Return (batch, frames, bands, 3): the level, its rise, and its distance from the band's mean."""
        return torch.stack(_levels(self.quick(audio)), dim=3)

    def timbre_and_ringing(self, audio: Tensor) -> Tensor:
        """Return `timbre` with a fourth channel: how well each band keeps its narrow peaks over time.

        A ride rings with steady partials where a hi-hat hisses, and the bands alone are too wide to show it.
        """
        magnitudes = self.quick.magnitudes(audio)
        floored = magnitudes + (1e-4 * magnitudes.mean(dim=(1, 2), keepdim=True) + 1e-9)
        sides, middle = (
            floored[..., : -2 * _PEAK_BINS] + floored[..., 2 * _PEAK_BINS :],
            floored[..., _PEAK_BINS:-_PEAK_BINS],
        )
        peaks = pad((2 * middle - sides) / (2 * middle + sides), (0, 0, 1, _RINGING_FRAMES - 1))
        bands = self.quick.bands[_PEAK_BINS:-_PEAK_BINS] / self.quick.bands.sum(dim=0)
        ringing = (peaks[:, _RINGING_FRAMES:] * peaks[:, :-_RINGING_FRAMES]) @ bands
        return torch.stack([*_levels(magnitudes @ self.quick.bands), 6 * ringing], dim=3)

    def pitch(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        """Return levels (batch, frames / 2, rows), through windows of 186 ms and of 70 ms."""
        low = self.decimator(audio)
        return compressed(self.long(low), 10) / 1.5 - 1, compressed(self.short(low), 10) / 1.5 - 1


def _levels(bands: Tensor) -> list[Tensor]:
    level = compressed(bands, 30)
    rise = (level - pad(level, (0, 0, 1, 0))[:, :-1]).relu()
    usual = mean_while_sounding(level, level.mean(dim=2, keepdim=True) > SILENT_LEVEL, dim=1)
    return [level / 2 - 1, 2 * rise, level - usual]


def is_sounding(timbre: Tensor) -> Tensor:
    """Mark the frames of `BandFeatures.timbre` that are not silent, as (batch, frames)."""
    return timbre[..., 0].mean(dim=2) > SILENT_LEVEL / 2 - 1


def harmonic_stack() -> HarmonicStack:
    """Build the layer that gathers each pitch's harmonics from the two outputs of `BandFeatures.pitch`."""
    long = harmonic_rows((1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7), PITCHES, 3 * _SEMITONES, 3)
    short = harmonic_rows(
        (1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16), PITCHES, _SEMITONES, 1
    )
    return HarmonicStack([long, short], [3 * _SEMITONES, _SEMITONES])
