"""The beat tracker's features: a mel spectrogram with its rise, and the chroma around each moment."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.fourier import power_spectrum
from notewright.models.beats.settings import CLOCK
from notewright.types import midi_to_hz

# The mel bands, and the samples in a spectrum.
BANDS = 64
_WINDOW = 512
# Chroma is taken at a quarter of the sample rate, where the same window resolves semitones in the bass.
_DECIMATION, _DECIMATED_BLOCK, _FILTER_REACH = 4, 64, 16
_PITCHES_MIDI = np.arange(33, 93)
# Chroma is taken apart for this many ranges of two octaves.
_REGISTERS = 3
_SPANS = 2, 6, 15, 40
"""How far before and after a moment the chroma is averaged, in pairs of frames."""
HARMONY_CHANNELS = 2 * len(_SPANS) * _REGISTERS


class RiseAndHarmony(nn.Module):
    """Computes both kinds of feature from audio. Neither depends on the recording's level."""

    window: Tensor
    bands: Tensor
    low_pass: Tensor
    semitones: Tensor
    above_neighbours: Tensor

    def __init__(self) -> None:
        super().__init__()
        edges_hz = 400 * np.expm1(np.linspace(np.log1p(20 / 400), np.log1p(7800 / 400), BANDS + 2))
        neighbours = abs(_PITCHES_MIDI[:, None] - _PITCHES_MIDI) <= 4
        tables = {
            "window": np.hanning(_WINDOW + 1)[:-1],
            "bands": _triangles(edges_hz, CLOCK.sample_rate),
            "low_pass": _low_pass(),
            "semitones": _triangles(midi_to_hz(np.arange(32, 94)), CLOCK.sample_rate / _DECIMATION),
            "above_neighbours": np.eye(len(neighbours)) - neighbours / neighbours.sum(axis=0),
        }
        for name, table in tables.items():
            # Values that float16 holds exactly take half the room in an export.
            self.register_buffer(name, torch.from_numpy(table).half().float(), persistent=False)

    def forward(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        """Map (batch, samples) to (batch, frames, bands, 2) and (batch, frames / 2, 12 notes, channels)."""
        level = _compressed(self._spectra(audio, CLOCK.hop) @ self.bands, 20)
        rise = (level - pad(level, (0, 0, 1, 0))[:, :-1]).relu()
        return torch.stack([level / 2 - 1, 2 * rise], dim=3), self._harmony(audio)

    def _spectra(self, audio: Tensor, hop: int) -> Tensor:
        frames = pad(audio, (_WINDOW // 2, _WINDOW // 2 - 1)).unfold(1, _WINDOW, hop)
        return power_spectrum(frames * self.window, _WINDOW).sqrt()

    def _harmony(self, audio: Tensor) -> Tensor:
        blocks = pad(audio, (_FILTER_REACH, _FILTER_REACH)).unfold(1, len(self.low_pass), _DECIMATED_BLOCK)
        spectra = self._spectra((blocks @ self.low_pass).flatten(1), 2 * CLOCK.hop // _DECIMATION)
        # Drums raise all semitones alike, and so drop out.
        peaks = (_compressed(spectra @ self.semitones, 5) @ self.above_neighbours).relu()
        octaves = pad(peaks, (0, 12)).unflatten(2, (_REGISTERS, 2, 12))
        chroma, reach = octaves.sum(dim=3).transpose(2, 3), max(_SPANS)
        totals = pad(chroma, (0, 0, 0, 0, reach + 1, reach)).cumsum(dim=1)
        now, *others = (
            totals[:, reach + shift : shift - reach - 1]
            for shift in (0, *_SPANS, *(-span for span in _SPANS))
        )
        means = [(other - now) / span for other, span in zip(others, _SPANS * 2, strict=True)]
        after, less_before = torch.cat(means[: len(_SPANS)], dim=3), torch.cat(means[len(_SPANS) :], dim=3)
        return torch.cat([3 * (after + less_before), after - less_before - 0.5], dim=3)


def _compressed(magnitudes: Tensor, gain: float) -> Tensor:
    """Take the logarithm of magnitudes relative to their usual level.

    That level is a mean in which each frame is weighted by its own level, so silence does not lower it.
    """
    level = magnitudes.mean(dim=2, keepdim=True)
    usual = (level * level).sum(dim=1, keepdim=True) / (level.sum(dim=1, keepdim=True) + 1e-9)
    return (1 + magnitudes * (gain / (usual + 1e-5))).log()


def _triangles(edges_hz: np.ndarray, sample_rate: float) -> np.ndarray:
    """Return triangular filters (bins, bands). None is narrower than a bin, and wide ones weigh more."""
    bins_hz = np.fft.rfftfreq(_WINDOW, 1 / sample_rate)[:, None]
    widths_hz = np.maximum((edges_hz[2:] - edges_hz[:-2]) / 2, bins_hz[1])
    weights = np.maximum(1 - abs(bins_hz - edges_hz[1:-1]) / widths_hz, 0)
    return weights / np.sqrt(weights.sum(axis=0))


def _low_pass() -> np.ndarray:
    """Return the matrix that filters a block of samples, with its margins, and keeps every fourth."""
    offsets = np.arange(-_FILTER_REACH, _DECIMATED_BLOCK + _FILTER_REACH)[:, None]
    offsets = offsets - np.arange(0, _DECIMATED_BLOCK, _DECIMATION)
    taper = np.cos(np.pi / 2 * np.minimum(abs(offsets) / _FILTER_REACH, 1)) ** 2
    return np.sinc(offsets / _DECIMATION) * taper / _DECIMATION
