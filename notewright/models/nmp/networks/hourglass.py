"""The bundled NMP: fine in time at both ends, and coarse but wide between them. Not in the paper."""

from itertools import cycle, islice

from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.networks.columns import (
    PRIOR_LOGIT,
    ColumnNetwork,
    as_maps,
    at_every_pitch,
    normalised,
    over_pitches,
    residual_block,
)
from notewright.models.nmp.settings import BINS_PER_SEMITONE

# (semitones, columns): neighbours, octaves, twelfths and so on are where a pitch's rivals lie.
_FIRST = (1, 1), (12, 2)
_COARSE = (19, 1), (1, 2), (12, 3), (7, 1), (28, 2), (2, 1)
_LAST = (12, 2), (1, 1)
_COARSENESS = 4
_MAPS = "onset", "note", "offset", "level_db"
_DB_PER_UNIT, _USUAL_LEVEL_DB = 10, -36


class HourglassNmpNetwork(ColumnNetwork):
    """The coarse blocks hear a second either way, which tells an echo from a note and a slide from vibrato.

    `level_db` is relative to the front end's reference.
    """

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__(width)
        wide = 2 * width
        self.first = nn.ModuleList(residual_block(width, each) for each in _FIRST)
        self.down = normalised(nn.Conv2d(width, wide, (1, _COARSENESS), (1, _COARSENESS), bias=False))
        self.coarse = nn.ModuleList(residual_block(wide, each) for each in islice(cycle(_COARSE), blocks))
        self.context = nn.Sequential(
            normalised(nn.Conv2d(2 * wide, wide, (1, 3), padding=(0, 1), bias=False)),
            nn.ReLU(),
            nn.Conv2d(wide, wide, (1, 5), padding=(0, 2)),
        )
        self.up = normalised(nn.Conv2d(wide, width, 1, bias=False))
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
                coarse = coarse + at_every_pitch(self.context(over_pitches(coarse)))
            coarse = block(coarse).add_(coarse).relu_()
        fine = fine + functional.interpolate(self.up(coarse), scale_factor=(1, _COARSENESS))
        for block in self.last:
            fine = block(fine).add_(fine).relu_()
        maps = as_maps(self.head(fine), _MAPS, int(spectrum.shape[2]))
        return maps | {"level_db": _DB_PER_UNIT * (maps["level_db"].float() - PRIOR_LOGIT) + _USUAL_LEVEL_DB}
