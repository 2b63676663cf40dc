"""A deeper NMP at the paper's cost: one column per semitone, at half the frame rate. Not in the paper."""

import math
from itertools import cycle, islice

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.decoding.nmp_grid import BINS_PER_SEMITONE, IN_TUNE_BIN, PITCHES
from notewright.features.cqt import BINS, BINS_PER_OCTAVE
from notewright.features.nmp import SHORT_BINS

_LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_SHORT_HARMONICS = (1 / 2, 1, 2, 3, 4, 5, 6)
# (semitones, frames): neighbours, octaves and twelfths are where a pitch's rivals lie.
_DILATIONS = ((1, 1), (12, 2), (1, 4), (19, 8), (1, 1), (12, 3), (7, 6))
_OUTPUTS = 2 + BINS_PER_SEMITONE
_PRIOR_LOGIT = -4.5


class DeepNmpNetwork(nn.Module):
    """(batch, bins, frames) to logits (batch, frames, bins). Inside, axes are (channel, pitch, time)."""

    rows: Tensor
    heights: Tensor

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        self.register_buffer("rows", _harmonic_rows(), persistent=False)
        self.register_buffer("heights", torch.linspace(-2, 2, PITCHES)[:, None], persistent=False)
        self.stem = _normalised(nn.Conv2d(len(self.rows), width, (1, 4), (1, 2), (0, 1), bias=False))
        self.blocks = nn.ModuleList(
            _normalised(nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False))
            for dilation in islice(cycle(_DILATIONS), blocks)
        )
        self.context = nn.Sequential(
            nn.Conv2d(2 * width, 2 * width, (1, 5), padding=(0, 2)),
            nn.ReLU(),
            nn.Conv2d(2 * width, width, (1, 5), padding=(0, 8), dilation=(1, 4)),
        )
        self.head = nn.Conv2d(width, 2 * _OUTPUTS, (1, 3), padding=(0, 1))
        nn.init.constant_(self.head.bias, _PRIOR_LOGIT)  # type: ignore[arg-type]

    def forward(self, spectrum: Tensor) -> dict[str, Tensor]:
        frames = int(spectrum.shape[2])
        padded = functional.pad(4 * spectrum - 2, (0, frames % 2, 0, 1), value=-2.0)
        padded = torch.cat([padded, self.heights + 0 * padded[:, :1]], dim=1)
        hidden = self.stem(padded[:, self.rows].contiguous(memory_format=torch.channels_last)).relu_()
        for index, block in enumerate(self.blocks):
            if index == len(self.blocks) // 2:
                hidden = hidden + self._whole_frame(hidden)
            hidden = block(hidden).add_(hidden).relu_()
        # Each column gives two frames.
        pairs = self.head(hidden).reshape(-1, 2, _OUTPUTS, PITCHES, (frames + 1) // 2)
        by_bin = {"onset": pairs[:, :, 0], "note": pairs[:, :, 1], "contour": pairs[:, :, 2:].transpose(2, 3)}
        # As the transposes of matrices, which ONNX Runtime does far faster than a general permutation.
        by_column = {name: logits.flatten(1, -2).transpose(1, 2) for name, logits in by_bin.items()}
        even = frames + frames % 2
        return {name: x.reshape(-1, even, int(x.shape[2]) // 2)[:, :frames] for name, x in by_column.items()}

    def _whole_frame(self, hidden: Tensor) -> Tensor:
        """What happens at all the other pitches: an attack, a louder rival, the kind of sound."""
        pooled = functional.max_pool2d(hidden, (PITCHES, 1)), functional.avg_pool2d(hidden, (PITCHES, 1))
        context = self.context(torch.cat(pooled, dim=1))
        # Far cheaper than broadcasting in the backward pass, but not in an export.
        return (
            context if torch.jit.is_tracing() else functional.interpolate(context, scale_factor=(PITCHES, 1))
        )


def _normalised(convolution: nn.Conv2d) -> nn.Sequential:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels))


def _harmonic_rows() -> Tensor:
    """For each channel and pitch, the input row to read. Out of range is the silent row after the last."""
    pitches, silent = torch.arange(PITCHES), BINS + SHORT_BINS
    channels = []
    for harmonic in _LONG_HARMONICS:
        for third in range(BINS_PER_SEMITONE):
            shift = round(BINS_PER_OCTAVE * math.log2(harmonic)) + third - IN_TUNE_BIN
            rows = BINS_PER_SEMITONE * pitches + shift
            channels.append(torch.where((rows >= 0) & (rows < BINS), rows, silent))
    for harmonic in _SHORT_HARMONICS:
        rows = pitches + round(12 * math.log2(harmonic))
        channels.append(torch.where((rows >= 0) & (rows < SHORT_BINS), BINS + rows, silent))
    # The rows after that hold a ramp, which tells a column how high it lies, and how far from the middle.
    channels += [silent + 1 + pitches, silent + 1 + (2 * pitches - PITCHES + 1).abs()]
    return torch.stack(channels)
