"""Fourier transforms in real numbers, for exporting a user's front end. ONNX has no complex ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional


@dataclass
class ComplexPair:
    """Stands in for a complex tensor, for what front ends do before they take its magnitude."""

    real: Tensor
    imag: Tensor

    @property
    def shape(self) -> torch.Size:
        return self.real.shape

    def abs(self) -> Tensor:
        return (self.real.square() + self.imag.square()).sqrt()

    def reshape(self, *shape: Any) -> "ComplexPair":
        return self._both(lambda part: part.reshape(*shape))

    def __getitem__(self, index: Any) -> "ComplexPair":
        return self._both(lambda part: part[index])

    def __truediv__(self, divisor: Any) -> "ComplexPair":
        return self._both(lambda part: part / divisor)

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Tensor:
        if func is torch.abs:
            return args[0].abs()
        if func is torch.view_as_real:
            return torch.stack([args[0].real, args[0].imag], dim=-1)
        raise NotImplementedError(
            f"{func.__name__} of a complex spectrum; take its abs(), real or imag first"
        )

    def _both(self, change: Callable[[Tensor], Tensor]) -> "ComplexPair":
        return ComplexPair(change(self.real), change(self.imag))


def stft(
    input: Tensor,
    n_fft: int,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Tensor | None = None,
    center: bool = True,
    pad_mode: str = "reflect",
    normalized: bool = False,
    onesided: bool | None = None,
    return_complex: bool | None = None,
    align_to_window: bool | None = None,
) -> ComplexPair | Tensor:
    """Compute `torch.stft` of (batch, samples) as a convolution. The arguments are torch's."""
    if align_to_window or input.ndim != 2:
        raise NotImplementedError("torch.stft is exported for (batch, samples), without align_to_window")
    length, bins = win_length or n_fft, n_fft if onesided is False else n_fft // 2 + 1
    window = torch.ones(length) if window is None else window
    window = functional.pad(window, ((n_fft - length) // 2, (n_fft - length + 1) // 2))
    kernels = _dft_rows(bins, n_fft) * window * (n_fft**-0.5 if normalized else 1)
    samples = functional.pad(input[:, None], (n_fft // 2,) * 2, pad_mode) if center else input[:, None]
    parts = functional.conv1d(samples, kernels.reshape(2 * bins, 1, n_fft), stride=hop_length or n_fft // 4)
    pair = ComplexPair(parts[:, :bins], parts[:, bins:])
    return pair if return_complex else torch.stack([pair.real, pair.imag], dim=-1)


def rfft(input: Tensor, n: int | None = None, dim: int = -1, norm: str | None = None) -> ComplexPair:
    """Compute `torch.fft.rfft` as a matrix product. The arguments are torch's."""
    length = int(input.shape[dim])
    size = n or length
    scale = {"forward": 1 / size, "ortho": size**-0.5}.get(norm or "", 1)
    bins, used, dim = size // 2 + 1, min(length, size), dim % input.ndim
    parts = input.transpose(dim, -1)[..., :used] @ (scale * _dft_rows(bins, size)[:, :used]).t()
    return ComplexPair(parts[..., :bins].transpose(dim, -1), parts[..., bins:].transpose(dim, -1))


def _dft_rows(bins: int, size: int) -> Tensor:
    """Return the DFT's real rows and then its imaginary ones. The graph computes them, to stay small."""
    phase = ((torch.arange(bins)[:, None] * torch.arange(size)) % size).float() * (-2 * math.pi / size)
    return torch.cat([phase.cos(), phase.sin()])
