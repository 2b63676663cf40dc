"""The `hourglass` network of the bundled weights, which is not in the paper.

Its first and last blocks work at half the frame rate. Those between them have a quarter of that rate and
twice the channels.
"""

from itertools import cycle, islice

from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.networks.residual import (
    PRIOR_LOGIT,
    ResidualNmpNetwork,
    as_maps,
    pool_over_pitches,
    repeat_over_pitches,
    residual_block,
    with_batch_norm,
)
from notewright.models.nmp.settings import BINS_PER_SEMITONE

# Dilations in (semitones, columns). A pitch is confused with its neighbours and with its harmonics.
_FIRST = (1, 1), (12, 2)
_COARSE = (19, 1), (1, 2), (12, 3), (7, 1), (28, 2), (2, 1)
_LAST = (12, 2), (1, 1)
_COARSENESS = 4  # The columns that make one step of the coarse blocks.
_MAPS = "onset", "note", "offset", "level_db"
# The level output is scaled by the first figure, and starts training at the second.
_DB_PER_UNIT, _USUAL_LEVEL_DB = 10, -36


class HourglassNmpNetwork(ResidualNmpNetwork):
    """A residual network that gives the paper's maps, and also `offset` and `level_db`.

    The coarse blocks see a second either way, enough to tell an echo from a note and a slide from vibrato.

    `level_db` is relative to the front end's reference.
    """

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__(width)
        wide = 2 * width
        self.first = nn.ModuleList(residual_block(width, each) for each in _FIRST)
        self.down = with_batch_norm(nn.Conv2d(width, wide, (1, _COARSENESS), (1, _COARSENESS), bias=False))
        self.coarse = nn.ModuleList(residual_block(wide, each) for each in islice(cycle(_COARSE), blocks))
        self.context = nn.Sequential(
            with_batch_norm(nn.Conv2d(2 * wide, wide, (1, 3), padding=(0, 1), bias=False)),
            nn.ReLU(),
            nn.Conv2d(wide, wide, (1, 5), padding=(0, 2)),
        )
        self.up = with_batch_norm(nn.Conv2d(wide, width, 1, bias=False))
        self.last = nn.ModuleList(residual_block(width, each) for each in _LAST)
        self.head = nn.Conv2d(width, 2 * (len(_MAPS) + BINS_PER_SEMITONE), (1, 3), padding=(0, 1))
        nn.init.constant_(self.head.bias, PRIOR_LOGIT)  # type: ignore[arg-type]

    def forward(self, spectrum: Tensor) -> dict[str, Tensor]:
        fine = self.columns(spectrum, multiple=2 * _COARSENESS)
        for block in self.first:
            fine = block(fine).add_(fine).relu_()
        coarse = self.down(fine).relu_()
        for index, block in enumerate(self.coarse):
            if index == 1:
                coarse = coarse + repeat_over_pitches(self.context(pool_over_pitches(coarse)))
            coarse = block(coarse).add_(coarse).relu_()
        fine = fine + functional.interpolate(self.up(coarse), scale_factor=(1, _COARSENESS))
        for block in self.last:
            fine = block(fine).add_(fine).relu_()
        maps = as_maps(self.head(fine), _MAPS, int(spectrum.shape[2]))
        return maps | {"level_db": _DB_PER_UNIT * (maps["level_db"].float() - PRIOR_LOGIT) + _USUAL_LEVEL_DB}
