"""NMP as one would first write it in PyTorch: the baseline for training speed. Do not optimise it."""

import math

import torch
from nnAudio.features import CQT2010v2
from torch import Tensor, nn
from torch.nn import functional

_SHIFTS = [round(36 * math.log2(harmonic)) for harmonic in (0.5, 1, 2, 3, 4, 5, 6, 7)]


class PlainNmp(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.cqt = CQT2010v2(22050, hop_length=256, fmin=27.5, n_bins=309, bins_per_octave=36, verbose=False)
        self.input_norm = nn.BatchNorm2d(1, eps=1e-3, momentum=0.01)
        self.contour = nn.Sequential(
            nn.Conv2d(8, 8, (3, 39), padding=(1, 19)),
            nn.BatchNorm2d(8, eps=1e-3, momentum=0.01),
            nn.ReLU(),
            nn.Conv2d(8, 1, 5, padding=2),
        )
        self.note = nn.Sequential(
            nn.Conv2d(1, 32, 7, stride=(1, 3), padding=(3, 2)),
            nn.ReLU(),
            nn.Conv2d(32, 1, (7, 3), padding=(3, 1)),
        )
        self.attack = nn.Sequential(
            nn.Conv2d(8, 32, 5, stride=(1, 3), padding=(2, 1)),
            nn.BatchNorm2d(32, eps=1e-3, momentum=0.01),
            nn.ReLU(),
        )
        self.onset = nn.Conv2d(33, 1, 3, padding=1)

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        decibels = 10 * torch.log10(self.cqt(audio).transpose(1, 2) ** 2 + 1e-10)
        decibels = decibels - decibels.amin(dim=(1, 2), keepdim=True)
        scaled = decibels / decibels.amax(dim=(1, 2), keepdim=True).clamp_min(1e-10)
        padded = functional.pad(self.input_norm(scaled[:, None]), (36, 101))
        stack = torch.cat([padded[..., 36 + shift : 36 + shift + 264] for shift in _SHIFTS], dim=1)
        contour = self.contour(stack)
        note = self.note(contour.sigmoid())
        onset = self.onset(torch.cat([note.sigmoid(), self.attack(stack)], dim=1))
        return {"contour": contour[:, 0], "note": note[:, 0], "onset": onset[:, 0]}

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        cells = {
            name: functional.binary_cross_entropy_with_logits(
                logits, 0.8 * batch[name] + 0.1, reduction="none"
            )
            for name, logits in self(batch["audio"]).items()
        }
        onset = cells["onset"] * torch.where(batch["onset"] > 0.5, 0.95, 0.05)
        return cells["contour"].mean() + ((cells["note"] + onset) * batch["has_notes"][:, None, None]).mean()

    def step(self, batch: dict[str, Tensor], optimiser: torch.optim.Optimizer) -> None:
        optimiser.zero_grad()
        self.loss(batch).backward()
        optimiser.step()
        with torch.no_grad():
            for layer in self.modules():
                if isinstance(layer, nn.Conv2d):
                    layer.weight /= layer.weight.square().sum(dim=(1, 2, 3), keepdim=True).sqrt()
