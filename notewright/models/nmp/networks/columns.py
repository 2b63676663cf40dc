"""What NMP's residual networks share: a column for each semitone and pair of frames, in and out."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.dsp.precision import autocast_early
from notewright.models.nmp.front_end import SHORT_BINS
from notewright.models.nmp.front_end.cqt import BINS, BINS_PER_OCTAVE
from notewright.models.nmp.settings import BINS_PER_SEMITONE, IN_TUNE_BIN, PITCHES

PRIOR_LOGIT = -4.5
_LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_SHORT_HARMONICS = (1 / 2, 1, 2, 3, 4, 5, 6)


class ColumnNetwork(nn.Module):
    """(batch, bins, frames) to maps (batch, frames, bins). Inside, axes are (channel, pitch, time)."""

    rows: Tensor
    heights: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("rows", _harmonic_rows(), persistent=False)
        self.register_buffer("heights", torch.linspace(-2, 2, PITCHES)[:, None], persistent=False)
        self.stem = normalised(nn.Conv2d(len(self.rows), width, (1, 4), (1, 2), (0, 1), bias=False))

    def columns(self, spectrum: Tensor, multiple: int) -> Tensor:
        """Silence is added to reach a multiple of `multiple` frames."""
        padded = functional.pad(4 * spectrum - 2, (0, -int(spectrum.shape[2]) % multiple, 0, 1), value=-2.0)
        padded = torch.cat([padded, self.heights + 0 * padded[:, :1]], dim=1)
        padded = autocast_early(padded)  # Before stacking multiplies the size.
        return self.stem(padded[:, self.rows].contiguous(memory_format=torch.channels_last)).relu_()


def as_maps(outputs: Tensor, names: tuple[str, ...], frames: int) -> dict[str, Tensor]:
    """Each column gives two frames of the maps in `names`, and of the contour."""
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
    """Its input has yet to be added."""
    return normalised(nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False))


def over_pitches(hidden: Tensor) -> Tensor:
    """What happens at all the other pitches: an attack, a louder rival, the kind of sound."""
    return torch.cat(
        [functional.max_pool2d(hidden, (PITCHES, 1)), functional.avg_pool2d(hidden, (PITCHES, 1))], dim=1
    )


def at_every_pitch(context: Tensor) -> Tensor:
    # Far cheaper than broadcasting in the backward pass, but not in an export.
    return context if torch.jit.is_tracing() else functional.interpolate(context, scale_factor=(PITCHES, 1))


def normalised(convolution: nn.Conv2d) -> nn.Sequential:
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
