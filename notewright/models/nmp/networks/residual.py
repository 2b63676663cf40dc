"""The input stage, the blocks and the output stage that NMP's `deep` and `hourglass` networks share.

Both work on a grid of 88 keys by half the frames. A column is one step of that grid in time: two frames.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.dsp.precision import autocast_early
from notewright.models.nmp.front_end import SHORT_BINS
from notewright.models.nmp.front_end.cqt import BINS, BINS_PER_OCTAVE
from notewright.models.nmp.settings import BINS_PER_SEMITONE, IN_TUNE_BIN, PITCHES

PRIOR_LOGIT = -4.5
"""The output layer's initial bias: a probability of 1%, since nearly all cells are empty."""
# The multiples of a key's frequency at which it reads the CQT, and the short-window bands.
_LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_SHORT_HARMONICS = (1 / 2, 1, 2, 3, 4, 5, 6)


class ResidualNmpNetwork(nn.Module):
    """The base of the networks that map features (batch, bins, frames) to logits (batch, frames, bins).

    It holds the harmonic stacking and the first convolution. Hidden axes are (batch, channel, pitch, time).
    """

    rows: Tensor
    heights: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("rows", _harmonic_rows(), persistent=False)
        self.register_buffer("heights", torch.linspace(-2, 2, PITCHES)[:, None], persistent=False)
        self.stem = with_batch_norm(nn.Conv2d(len(self.rows), width, (1, 4), (1, 2), (0, 1), bias=False))

    def columns(self, spectrum: Tensor, multiple: int) -> Tensor:
        """Stack the features by harmonics, and convolve them to (batch, width, 88, frames / 2).

        The frames are first padded with silence to a multiple of `multiple`.
        """
        padded = functional.pad(4 * spectrum - 2, (0, -int(spectrum.shape[2]) % multiple, 0, 1), value=-2.0)
        padded = torch.cat([padded, self.heights + 0 * padded[:, :1]], dim=1)
        padded = autocast_early(padded)  # Before stacking multiplies the size.
        return self.stem(padded[:, self.rows].contiguous(memory_format=torch.channels_last)).relu_()


def as_maps(outputs: Tensor, names: tuple[str, ...], frames: int) -> dict[str, Tensor]:
    """Unpack the output layer's channels into the maps in `names` and the contour, two frames a column."""
    columns = int(outputs.shape[3])
    pairs = outputs.reshape(-1, 2, len(names) + BINS_PER_SEMITONE, PITCHES, columns)
    by_bin = {name: pairs[:, :, index] for index, name in enumerate(names)}
    by_bin["contour"] = pairs[:, :, len(names) :].transpose(2, 3)
    # As the transposes of matrices, which ONNX Runtime does far faster than a general permutation.
    by_column = {name: logits.flatten(1, -2).transpose(1, 2) for name, logits in by_bin.items()}
    return {
        name: x.reshape(-1, 2 * columns, int(x.shape[2]) // 2)[:, :frames] for name, x in by_column.items()
    }


def residual_block(width: int, dilation: tuple[int, int]) -> nn.Sequential:
    """Build a dilated convolution with BatchNorm. The caller adds the skip connection."""
    return with_batch_norm(nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False))


def pool_over_pitches(hidden: Tensor) -> Tensor:
    """Return each channel's maximum and mean over all pitches, which show attacks and the kind of sound."""
    return torch.cat(
        [functional.max_pool2d(hidden, (PITCHES, 1)), functional.avg_pool2d(hidden, (PITCHES, 1))], dim=1
    )


def repeat_over_pitches(context: Tensor) -> Tensor:
    """Repeat (batch, channels, 1, time) for all 88 pitches, so that it can be added to a hidden layer."""
    # Interpolation has a far cheaper backward pass than broadcasting. In an export, broadcasting is cheaper.
    return context if torch.jit.is_tracing() else functional.interpolate(context, scale_factor=(PITCHES, 1))


def with_batch_norm(convolution: nn.Conv2d) -> nn.Sequential:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels))


def _harmonic_rows() -> Tensor:
    """Return the row of the features that each stacked channel reads at each pitch, as (channels, 88).

    A harmonic that is out of range reads a silent row, which `columns` adds after the last.
    """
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
    # The rows after that hold a ramp, which tells each pitch how high it lies, and how far from the middle.
    channels += [silent + 1 + pitches, silent + 1 + (2 * pitches - PITCHES + 1).abs()]
    return torch.stack(channels)
