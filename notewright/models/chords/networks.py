"""A network that treats the twelve keys alike: transposing its input transposes its chords."""

from itertools import cycle, islice

import torch
from torch import Tensor, nn

from notewright.dsp.spectra import SILENT_LEVEL, mean_while_sounding
from notewright.models.chords.front_end import harmonic_stack
from notewright.models.chords.settings import PITCHES, SEVENTHS, TRIADS

# Channels for each pitch before the octaves are folded, and in the narrow middle of a block.
_PITCH_WIDTH, _MIXED_WIDTH = 24, 16
# In frames. Together they reach 3.2 s to each side.
_DILATIONS = 1, 2, 4, 8, 16, 3
# For each root: the triads, no chord, the sevenths and the bass.
_OUTPUTS = len(TRIADS), 1, len(SEVENTHS), 1


class PitchClassNetwork(nn.Module):
    """Finds the notes, folds their octaves together, and relates each pitch class to the other eleven.

    Inside, axes are (batch, channel, frame, pitch).
    """

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        self.stack = harmonic_stack()
        self.stem = _normalised(nn.Conv2d(self.stack.channels, _PITCH_WIDTH, 1, bias=False))
        self.neighbours = _normalised(nn.Conv2d(_PITCH_WIDTH, _PITCH_WIDTH, 3, padding=1, bias=False))
        self.notes = nn.Linear(_PITCH_WIDTH, 1)
        self.fold = _normalised(nn.Conv2d(_PITCH_WIDTH * PITCHES // 12, width, 1, bias=False))
        self.blocks = nn.ModuleList(_CircleBlock(width, each) for each in islice(cycle(_DILATIONS), blocks))
        self.key = nn.Conv2d(width, width, 1)
        self.head = nn.Linear(width, sum(_OUTPUTS))

    def forward(self, level: Tensor, peaks: Tensor) -> dict[str, Tensor]:
        """Return logits for each frame: `triad` (73), `seventh` (12 roots, 4), `bass` (12), `note` (72)."""
        sounding = level.mean(dim=2) > SILENT_LEVEL / 2 - 1
        pitches = self.stem(self.stack(level, peaks)).relu()
        pitches = (pitches + self.neighbours(pitches)).relu().permute(0, 2, 3, 1)
        octaves = pitches.unflatten(2, (PITCHES // 12, 12)).transpose(2, 3).flatten(3)
        hidden = self.fold(octaves.permute(0, 3, 1, 2)).relu()
        for index, block in enumerate(self.blocks):
            if index == len(self.blocks) // 2:
                # The whole window tells the key, and the key tells the thirds that nobody plays.
                hidden = hidden + self.key(mean_while_sounding(hidden, sounding[:, None, :, None], dim=2))
            hidden = (hidden + block(hidden)).relu()
        triad, no_chord, seventh, bass = self.head(hidden.permute(0, 2, 3, 1)).float().split(_OUTPUTS, dim=3)
        return {
            "triad": torch.cat([triad.flatten(2), no_chord.mean(dim=2)], dim=2),
            "seventh": seventh,
            "bass": bass[..., 0],
            "note": self.notes(pitches)[..., 0].float() - 3,
        }


class _CircleBlock(nn.Module):
    """A dilated convolution over time, and then one round the circle of pitch classes."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.over_time = nn.Conv2d(width, _MIXED_WIDTH, (3, 1), padding=(dilation, 0), dilation=(dilation, 1))
        self.over_classes = _normalised(nn.Conv2d(_MIXED_WIDTH, width, (1, 12), bias=False))

    def forward(self, hidden: Tensor) -> Tensor:
        mixed = self.over_time(hidden)
        return self.over_classes(torch.cat([mixed, mixed[..., :11]], dim=3))


def _normalised(convolution: nn.Conv2d) -> nn.Module:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels))
