"""The `deep` network, which is not in the paper: residual blocks at about the cost of the paper's."""

from itertools import cycle, islice

from torch import Tensor, nn

from notewright.models.nmp.networks.residual import (
    PRIOR_LOGIT,
    ResidualNmpNetwork,
    as_maps,
    pool_over_pitches,
    repeat_over_pitches,
    residual_block,
)
from notewright.models.nmp.settings import BINS_PER_SEMITONE

# Dilations in (semitones, columns). A pitch is confused with its neighbours, octaves, fifths and twelfths.
_DILATIONS = ((1, 1), (12, 2), (1, 4), (19, 8), (1, 1), (12, 3), (7, 6))
_MAPS = "onset", "note"


class DeepNmpNetwork(ResidualNmpNetwork):
    """Dilated residual blocks, with context from all pitches added half way. It gives the paper's maps."""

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
                hidden = hidden + repeat_over_pitches(self.context(pool_over_pitches(hidden)))
            hidden = block(hidden).add_(hidden).relu_()
        return as_maps(self.head(hidden), _MAPS, int(spectrum.shape[2]))
