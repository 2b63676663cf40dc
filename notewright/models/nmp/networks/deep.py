"""A deeper NMP at the paper's cost: one column per semitone, at half the frame rate. Not in the paper."""

from itertools import cycle, islice

from torch import Tensor, nn

from notewright.models.nmp.networks.columns import (
    PRIOR_LOGIT,
    ColumnNetwork,
    as_maps,
    at_every_pitch,
    over_pitches,
    residual_block,
)
from notewright.models.nmp.settings import BINS_PER_SEMITONE

# (semitones, frames): neighbours, octaves and twelfths are where a pitch's rivals lie.
_DILATIONS = ((1, 1), (12, 2), (1, 4), (19, 8), (1, 1), (12, 3), (7, 6))
_MAPS = "onset", "note"


class DeepNmpNetwork(ColumnNetwork):
    def __init__(self, width: int, blocks: int) -> None:
        super().__init__(width)
        self.blocks = nn.ModuleList(residual_block(width, each) for each in islice(cycle(_DILATIONS), blocks))
        self.context = nn.Sequential(
            nn.Conv2d(2 * width, 2 * width, (1, 5), padding=(0, 2)),
            nn.ReLU(),
            nn.Conv2d(2 * width, width, (1, 5), padding=(0, 8), dilation=(1, 4)),
        )
        self.head = nn.Conv2d(width, 2 * (len(_MAPS) + BINS_PER_SEMITONE), (1, 3), padding=(0, 1))
        nn.init.constant_(self.head.bias, PRIOR_LOGIT)  # type: ignore[arg-type]

    def forward(self, spectrum: Tensor) -> dict[str, Tensor]:
        hidden = self.columns(spectrum, multiple=2)
        for index, block in enumerate(self.blocks):
            if index == len(self.blocks) // 2:
                hidden = hidden + at_every_pitch(self.context(over_pitches(hidden)))
            hidden = block(hidden).add_(hidden).relu_()
        return as_maps(self.head(hidden), _MAPS, int(spectrum.shape[2]))
