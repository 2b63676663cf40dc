"""Computes the front ends' spectra: by torch's FFT on a CPU, by nnAudio elsewhere, by products in an export.

ONNX Runtime's own DFT is ten to a hundred times slower than the two matrix products.
"""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.precision import full_precision


def power_spectrum(frames: Tensor, size: int) -> Tensor:
    """Return the first `size // 2 + 1` bins of |DFT|^2 of windowed frames, zero-padded to `size`."""
    if torch.jit.is_tracing() or not frames.numel() or not _suits_nnaudio(frames):
        return fft_power_spectrum(frames, size)
    with full_precision(frames.device):
        end_to_end = pad(frames.float(), (0, size - frames.shape[-1])).reshape(1, -1)
        power = _nnaudio_stft(size, frames.device)(end_to_end).square().sum(dim=3)
    return power[0].t().reshape(*frames.shape[:-1], -1)


def _suits_nnaudio(frames: Tensor) -> bool:
    """nnAudio's STFT is a convolution, which on a CPU is far slower than an FFT."""
    return not frames.is_cpu


@cache
def _nnaudio_stft(size: int, device: torch.device) -> nn.Module:
    """Build an STFT for frames that are already windowed and lie end to end."""
    from nnAudio.features import STFT

    # The kernels may be made during a validation, and must then serve in training too.
    with torch.inference_mode(False):
        return STFT(size, hop_length=size, window="boxcar", center=False, verbose=False).to(device)


def fft_power_spectrum(frames: Tensor, size: int) -> Tensor:
    """Compute `power_spectrum` without nnAudio, whose kernels grow with the square of `size`."""
    if torch.jit.is_tracing():
        return _by_products(frames, size, as_power=True)
    transform = torch.fft.rfft(frames, size)
    return transform.real.square().addcmul_(transform.imag, transform.imag)


def cosine_transform(half: Tensor) -> Tensor:
    """Return the first half of Re DFT / sqrt N, for an even sequence that is given by its first half."""
    bins = int(half.shape[-1])
    if torch.jit.is_tracing():
        size = 2 * (bins - 1)
        mirrored = torch.tensor([1, *[2] * (bins - 2), 1]) / math.sqrt(size)
        return _by_products(half * mirrored, size, as_power=False)
    return torch.fft.irfft(half, norm="ortho")[..., :bins]


def _by_products(values: Tensor, size: int, as_power: bool) -> Tensor:
    """Compute a DFT as one Cooley-Tukey step, with time n = inner * a + b and frequency k = p + outer * q."""
    taps, bins = int(values.shape[-1]), size // 2 + 1
    inner = max(divisor for divisor in range(1, math.isqrt(size) + 1) if size % divisor == 0)
    outer, rows = size // inner, -(-taps // inner)
    a, b, p, q = (np.arange(count) for count in (rows, inner, outer, -(-bins // outer)))
    over_a = torch.stack(_turns(p[:, None] * a, outer), dim=1).reshape(-1, rows)
    cosine, sine = _turns((p[:, None, None] + outer * q[:, None]) * b, size)

    # With the frames last, both products are wide, and nothing has to be reordered between them.
    columns = pad(values.reshape(-1, taps), (0, rows * inner - taps)).t().reshape(rows, -1)
    halfway = (over_a @ columns).reshape(outer, 2 * inner, -1)
    result = torch.cat([cosine, -sine], dim=2) @ halfway
    if as_power:
        imaginary = torch.cat([sine, cosine], dim=2) @ halfway
        result = result * result + imaginary * imaginary
    by_bin = result.transpose(0, 1).reshape(len(q) * outer, -1)[:bins]
    return by_bin.t().reshape(*values.shape[:-1], bins)


def _turns(steps: np.ndarray, size: int) -> tuple[Tensor, Tensor]:
    """Return the real and the imaginary part of exp(-2 pi i steps / size)."""
    turns = np.exp(-2j * np.pi * (steps % size) / size)
    return torch.from_numpy(turns.real).float(), torch.from_numpy(turns.imag).float()
