"""The Fourier transforms of the front ends: torch's FFT, and two matrix products in an export.

ONNX Runtime's own DFT is ten to a hundred times slower than those products.
"""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad


def power_spectrum(frames: Tensor, size: int) -> Tensor:
    """Return the first `size // 2 + 1` bins of |DFT|^2 along the last axis, zero-padded to `size`."""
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
