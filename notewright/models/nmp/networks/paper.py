"""The network of Bittner et al. (2022), with its ablations. Axes are (channel, time, frequency)."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.front_end.cqt import BINS, BINS_PER_OCTAVE
from notewright.models.nmp.settings import CONTOUR_BINS, NmpNetworkSettings

HARMONICS = (0.5, 1, 2, 3, 4, 5, 6, 7)


class PaperNmpNetwork(nn.Module):
    """Maps a CQT (batch, 309 bins, frames) to the logits `onset`, `note` and `contour`.

    Each is shaped (batch, frames, bins).
    """

    def __init__(self, settings: NmpNetworkSettings) -> None:
        super().__init__()
        self.settings = settings
        self.harmonics = HARMONICS if settings.harmonic_stacking else (1,)
        channels = len(self.harmonics)
        self.input_norm = _batch_norm(1)
        self.first: nn.Module = nn.Identity()
        if settings.first_convolution:
            self.first = nn.Sequential(_conv(channels, 32, (5, 5), (2, 2)), _batch_norm(32), nn.ReLU())
        self.contour1 = _conv(32 if settings.first_convolution else channels, 8, (3, 39), (1, 19))
        if settings.contour:
            self.contour_norm = _batch_norm(8)
            self.contour2 = _conv(8, 1, (5, 5), (2, 2))
        self.note1 = _conv(1 if settings.contour else 8, 32, (7, 7), (3, 2), stride=3)
        self.note2 = _conv(32, 1, (7, 3), (3, 1))
        self.onset1 = _conv(channels, 32, (5, 5), (2, 1), stride=3)
        self.onset_norm = _batch_norm(32)
        self.onset2 = _conv(33, 1, (3, 3), (1, 1))
        if settings.frozen_batch_norm:
            for norm in self._norms():
                norm.requires_grad_(False).eval()

    def forward(self, cqt: Tensor) -> dict[str, Tensor]:
        stack = harmonic_stack(self.input_norm(cqt.transpose(1, 2)[:, None]), self.harmonics)
        logits = {}
        salience = self.contour1(self.first(stack))
        if self.settings.contour:
            logits["contour"] = self.contour2(self.contour_norm(salience).relu_())
            salience = logits["contour"].sigmoid()
        logits["note"] = self.note2(self.note1(salience).relu_())
        attack = self.onset_norm(self.onset1(stack)).relu_()
        logits["onset"] = self.onset2(torch.cat([logits["note"].sigmoid(), attack], dim=1))
        return {name: output[:, 0] for name, output in logits.items()}

    def train(self, mode: bool = True) -> "PaperNmpNetwork":
        super().train(mode)
        if self.settings.frozen_batch_norm:
            for norm in self._norms():
                norm.eval()
        return self

    @torch.no_grad()
    def normalise_filters(self) -> None:
        """Rescale each output filter to unit length, except kernels that have a BatchNorm folded in."""
        folded = (self.contour1, self.onset1) if self.settings.frozen_batch_norm else ()
        for layer in self.modules():
            if isinstance(layer, nn.Conv2d) and layer not in folded:
                layer.weight /= torch.linalg.vector_norm(layer.weight, dim=(1, 2, 3), keepdim=True) + 1e-7

    def _norms(self) -> list[nn.BatchNorm2d]:
        return [layer for layer in self.modules() if isinstance(layer, nn.BatchNorm2d)]


def harmonic_stack(spectrum: Tensor, harmonics: tuple[float, ...]) -> Tensor:
    """Stack copies of the spectrum, each shifted so that one harmonic lies on its fundamental's bin."""
    shifts = [round(BINS_PER_OCTAVE * math.log2(harmonic)) for harmonic in harmonics]
    below = max(0, -min(shifts))
    padded = functional.pad(spectrum[:, 0], (below, max(0, max(shifts) + CONTOUR_BINS - BINS)))
    channels = [padded[..., below + shift : below + shift + CONTOUR_BINS] for shift in shifts]
    return torch.stack(channels, dim=1)


def _batch_norm(channels: int) -> nn.BatchNorm2d:
    return nn.BatchNorm2d(channels, eps=1e-3, momentum=0.01)


def _conv(
    inputs: int, outputs: int, kernel: tuple[int, int], padding: tuple[int, int], stride: int = 1
) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, kernel, (1, stride), padding)
    nn.init.xavier_uniform_(layer.weight, gain=math.sqrt(2))
    nn.init.zeros_(layer.bias)  # type: ignore[arg-type]
    return layer
