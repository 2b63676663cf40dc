"""HCN's recurrent network: a bidirectional LSTM whose final states choose how to pool its steps."""

import torch
from torch import Tensor, nn

from notewright.dsp.precision import recurrent_precision

_UNITS = 150


class AttentionRnn(nn.Module):
    def __init__(self, features: int, steps: int, outputs: int) -> None:
        super().__init__()
        self.encoder = nn.LSTM(features, _UNITS, num_layers=3, batch_first=True, bidirectional=True)
        self.norm = nn.Sequential(nn.ReLU(), nn.LayerNorm(2 * _UNITS))
        self.attention = nn.Linear(2 * _UNITS, steps)
        self.head = nn.Sequential(
            nn.Linear(2 * _UNITS, _UNITS), nn.ReLU(), nn.LayerNorm(_UNITS), nn.Linear(_UNITS, outputs)
        )

    def forward(self, patches: Tensor) -> Tensor:
        with recurrent_precision(patches.device):
            steps, (final, _) = self.encoder(patches.flatten(1, 2).transpose(1, 2))
        forwards, backwards = final[-2:]
        weights = self.attention(torch.cat([backwards, forwards], dim=1)).softmax(1)
        return self.head((weights[..., None] * self.norm(steps)).sum(1))
