"""MSNet (Hsieh et al., 2019): an encoder and decoder joined by the indices of pooling along frequency."""

import torch
from torch import Tensor, nn

from notewright.models.melody.networks.base import MelodyNet, require_paper_rows, widened

_POOLS = (4, 3, 6)


class MSNet(MelodyNet):
    def __init__(self, maps: int, rows: int, width: float) -> None:
        super().__init__()
        require_paper_rows(rows, "MSNet")
        first, second, third = (widened(channels, width) for channels in (32, 64, 128))
        self.encoders = nn.ModuleList([_unit(maps, first), _unit(first, second), _unit(second, third)])
        self.unvoiced = _unit(third, 1, padding=(0, 2))
        self.decoders = nn.ModuleList([_unit(third, second), _unit(second, first), _unit(first, 1)])

    def forward(self, maps: Tensor) -> Tensor:
        hidden, pooled = maps.mT.contiguous(memory_format=torch.channels_last), []
        for encoder, size in zip(self.encoders, _POOLS, strict=True):
            hidden, indices = nn.functional.max_pool2d(encoder(hidden), (size, 1), return_indices=True)
            pooled.append((indices, size))
        unvoiced = self.unvoiced(hidden)
        for decoder, (indices, size) in zip(self.decoders, reversed(pooled), strict=True):
            hidden = decoder(_unpooled(hidden, indices, size))
        return torch.cat([unvoiced, hidden], dim=2).squeeze(1)


def _unpooled(values: Tensor, indices: Tensor, size: int) -> Tensor:
    """Undo max pooling along frequency. torch's `max_unpool2d` is refused in a deterministic run."""
    batch, channels, rows, frames = values.shape
    shape = (batch, channels, rows * size, frames)
    flat = values.new_zeros(shape).flatten(2).scatter(2, indices.flatten(2), values.flatten(2))
    return flat.reshape(shape).contiguous(memory_format=torch.channels_last)


def _unit(inputs: int, outputs: int, padding: tuple[int, int] = (2, 2)) -> nn.Module:
    return nn.Sequential(nn.BatchNorm2d(inputs), nn.Conv2d(inputs, outputs, 5, padding=padding), nn.SELU())
