"""The beat tracker's network: dilated convolutions that predict beats, downbeats and the tempo."""

import torch
from torch import Tensor, nn

from notewright.models.beats.front_end import BANDS, HARMONY_CHANNELS
from notewright.models.beats.settings import BAR_LENGTHS, PERIODS_S

# Not powers of two, so that every beat period is near a sum of a few of them.
_DILATIONS = 1, 2, 3, 5, 8, 13, 21, 1, 4, 9, 15, 2
# The channels of the layers that read the two kinds of feature.
_FILTERS = 32
_OUTPUTS = {"beat": 2, "downbeat": 1, "rubato": 1, "bar_length": len(BAR_LENGTHS), "period": len(PERIODS_S)}


class TemporalConvolutions(nn.Module):
    """A temporal convolutional network over pairs of frames. Only `beat` has an output for each frame."""

    def __init__(self, width: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.rise = nn.Sequential(
            nn.Conv2d(2, _FILTERS // 2, (4, 4), stride=2, padding=1),
            nn.MaxPool2d((1, 2)),
            nn.ReLU(),
            _normalised(nn.Conv2d(_FILTERS // 2, _FILTERS, 3, stride=(1, 2), padding=1, bias=False)),
        )
        # Every pitch class is treated alike, so the key does not matter.
        self.harmony = nn.Sequential(nn.Linear(HARMONY_CHANNELS, _FILTERS), nn.ReLU())
        self.merge = _normalised(nn.Conv2d(_FILTERS * (BANDS // 8 + 1), width, 1, bias=False))
        self.harmony_norm = nn.BatchNorm2d(_FILTERS)
        self.dropout = nn.Dropout2d(dropout)
        dilations = [_DILATIONS[block % len(_DILATIONS)] for block in range(blocks)]
        self.blocks = nn.ModuleList(
            _normalised(nn.Conv2d(width, width, (1, 5), padding=(0, 2 * d), dilation=(1, d), bias=False))
            for d in dilations
        )
        self.head = nn.Linear(width, sum(_OUTPUTS.values()))
        with torch.no_grad():
            self.head.weight *= 0.1
            self.head.bias[: _OUTPUTS["beat"]] = -2

    def forward(self, rise: Tensor, harmony: Tensor) -> dict[str, Tensor]:
        """Return logits: `beat` is (batch, frames), and the others (batch, frames / 2, classes)."""
        bands = self.rise(rise.permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(2)
        chords = self.harmony_norm(_as_image(self.harmony(harmony).mean(dim=2)))
        hidden = self.merge(self.dropout(torch.cat([_as_image(bands), chords], dim=1)))
        for block in self.blocks:
            hidden = hidden + block(hidden)
        outputs = self.head(hidden[:, :, 0].transpose(1, 2)).float().split(list(_OUTPUTS.values()), dim=2)
        logits = dict(zip(_OUTPUTS, outputs, strict=True))
        return logits | {"beat": logits["beat"].flatten(1)}


def _normalised(convolution: nn.Conv2d) -> nn.Module:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels), nn.ReLU(inplace=True))


def _as_image(values: Tensor) -> Tensor:
    """View (batch, frames, channels) as an image of one row. Channels-last is fastest on a CPU."""
    return values[:, None].permute(0, 3, 1, 2)
