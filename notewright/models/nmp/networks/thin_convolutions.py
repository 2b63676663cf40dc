"""Convolutions over (time, frequency) with few channels, rearranged for a CPU. None adds a bias.

CPU kernels fill their vector registers along channels, so thin layers leave most of each register idle.
Each function here equals `conv2d` with the padding that keeps the size.
"""

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn import functional


def wide_conv2d(x: Tensor, weight: Tensor) -> Tensor:
    """Convolve with a kernel that is long in frequency, by an FFT along that axis."""
    batch, _, frames, bins = x.shape
    outputs, _, time_taps, taps = weight.shape
    size = 2 * next_fast_len((bins + taps // 2 + 1) // 2, real=True)
    spectra = torch.fft.rfft(x.float(), size).permute(3, 0, 2, 1)
    # Real and imaginary parts become channels, and the frames of all examples one padded row.
    rows = functional.pad(torch.view_as_real(spectra), (0, 0, 0, 0, time_taps // 2, time_taps // 2))
    rows = functional.pad(rows.flatten(3).flatten(1, 2), (0, 0, 0, time_taps - 1))
    centred = functional.pad(weight, (0, size - taps)).roll(-(taps // 2), dims=3)
    response = torch.fft.rfft(centred).permute(3, 2, 1, 0)
    real, imaginary = response.real, response.imag
    mixing = torch.stack([torch.stack([real, -imaginary], 4), torch.stack([imaginary, real], 4)], 3)
    neighbours = rows.unfold(1, time_taps, 1).transpose(2, 3).flatten(2)
    mixed = torch.bmm(neighbours, mixing.flatten(4).flatten(1, 3)).float()
    mixed = torch.view_as_complex(mixed.view(len(mixed), batch, -1, outputs, 2))
    return torch.fft.irfft(mixed[:, :, :frames].permute(1, 3, 2, 0), size)[..., :bins]


def one_output_conv2d(x: Tensor, weight: Tensor) -> Tensor:
    """Convolve to one output channel: one matrix product for all the taps, which are shifted and added."""
    kernel = weight.shape[2:]
    taps = weight[0].flip(1, 2).flatten(1).T
    shares = torch.bmm(taps.expand(len(x), -1, -1), x.flatten(2))
    return functional.fold(shares, x.shape[2:], kernel, padding=(kernel[0] // 2, kernel[1] // 2))


def one_input_conv2d(x: Tensor, weight: Tensor, stride: tuple[int, ...], padding: tuple[int, ...]) -> Tensor:
    """Convolve one input channel, as a matrix product with its patches. The stride along time must be 1."""
    patches = functional.unfold(x, weight.shape[2:], padding=padding, stride=stride)
    return torch.bmm(weight.flatten(1).expand(len(x), -1, -1), patches).unflatten(2, (x.shape[2], -1))
