"""NMP's constant-Q transform (CQT): nnAudio's, and a rearrangement of it that is faster on a CPU."""

import warnings

import torch
from nnAudio.features import CQT2010v2
from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.settings import CLOCK

BINS = 309
BINS_PER_OCTAVE = 36
LOWEST_HZ = 27.5
_OCTAVES = 9
_TAPS = 256  # The length of nnAudio's kernels and of its low-pass filter.
_BLOCK = 128  # The samples that one matrix product decimates. It changes no result.


class Cqt(nn.Module):
    """Maps audio (batch, samples) to constant-Q power (batch, 309 bins, frames)."""

    kernels: Tensor
    decimator: Tensor
    row_power: Tensor

    def __init__(self, fast: bool = True) -> None:
        super().__init__()
        self.fast = fast
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.definition = CQT2010v2(
                sr=CLOCK.sample_rate,
                hop_length=CLOCK.hop,
                fmin=LOWEST_HZ,
                n_bins=BINS,
                bins_per_octave=BINS_PER_OCTAVE,
                verbose=False,
            )
        plain = self.definition
        for name, constant in list(plain.named_buffers()):
            plain.register_buffer(name, constant, persistent=False)  # Keeps them out of checkpoints.
        kernels = torch.cat([plain.cqt_kernels_real, plain.cqt_kernels_imag])
        used = kernels.any(dim=0).flatten().nonzero()
        silent = min(int(used[0]), _TAPS - 1 - int(used[-1]))  # Taps at each end that no kernel reaches.
        self.register_buffer("kernels", kernels[..., silent : _TAPS - silent].clone(), persistent=False)
        self.register_buffer("decimator", _banded(plain.lowpass_filter.flatten()), persistent=False)
        self.register_buffer("row_power", plain.lenghts.view(-1, 1).clone(), persistent=False)

    def forward(self, audio: Tensor) -> Tensor:
        if self.is_rearranged(audio):
            return self.from_octaves(self.octaves(audio))
        return self.definition(audio).square()

    def is_rearranged(self, audio: Tensor) -> bool:
        """Tell whether to use the CPU form in place of nnAudio's. An export always does."""
        return (self.fast and audio.is_cpu) or torch.jit.is_tracing()

    def octaves(self, audio: Tensor) -> list[Tensor]:
        """Return the audio once for each octave: at its own rate, at half that, and so on."""
        signals, length = [audio], int(audio.shape[1])
        for _ in range(_OCTAVES - 1):
            count = -(-length // _BLOCK)
            before = _TAPS // 2 - 1
            padded = functional.pad(signals[-1], (before, (count + 2) * _BLOCK - length - before))
            blocks = padded.reshape(-1, count + 2, _BLOCK)
            spans = torch.cat([blocks[:, :-2], blocks[:, 1:-1], blocks[:, 2:]], dim=2)
            length //= 2
            signals.append((spans @ self.decimator).reshape(-1, count * _BLOCK // 2)[:, :length])
        return signals

    def from_octaves(self, signals: list[Tensor]) -> Tensor:
        """Compute the CQT's power from the signals that `octaves` returns."""
        bands = [band_power(signal, self.kernels, CLOCK.hop >> depth) for depth, signal in enumerate(signals)]
        return torch.cat(bands[::-1], dim=1)[:, -BINS:] * self.row_power


def band_power(signal: Tensor, kernels: Tensor, hop: int) -> Tensor:
    """Return the power (batch, bands, frames) of centred frames under complex kernels.

    `kernels` holds all the real parts, followed by all the imaginary ones.
    """
    half, bands = int(kernels.shape[-1]) // 2, int(kernels.shape[0]) // 2
    parts = functional.conv1d(functional.pad(signal[:, None], (half, half), "reflect"), kernels, stride=hop)
    squares = parts * parts
    return squares[:, :bands] + squares[:, bands:]


def _banded(taps: Tensor) -> Tensor:
    """Build the matrix that filters three blocks of input into one block at half the rate."""
    matrix = torch.zeros(3 * _BLOCK, _BLOCK // 2)
    for output in range(_BLOCK // 2):
        matrix[2 * output : 2 * output + _TAPS, output] = taps
    return matrix
