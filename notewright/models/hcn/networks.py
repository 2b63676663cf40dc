"""The two networks of the HCN paper. Each maps a patch (batch, channels, rows, 19 frames) to logits."""

import torch
from torch import Tensor, nn

from notewright.dsp.precision import recurrent_precision
from notewright.models.singing.networks.resnets import (
    RESNET_WIDTHS,
    assembled,
    initialise_he,
    pooling_head,
    projection,
    resnet_stages,
    stem,
    two_convolutions,
)

# Hidden units in each direction of the LSTM.
_UNITS = 150


def hcn_resnet(channels: int, outputs: int) -> nn.Sequential:
    """Build a post-activation ResNet-18. Its stem and head keep PyTorch's initialisation."""
    stages = resnet_stages(_PostActivationBlock)
    for stage in stages:
        initialise_he(stage)
    return assembled(stem(channels, RESNET_WIDTHS[0]), stages, pooling_head(RESNET_WIDTHS[-1], outputs))


class _PostActivationBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(*two_convolutions(inputs, outputs, stride))
        self.shortcut = projection(inputs, outputs, stride)

    def forward(self, values: Tensor) -> Tensor:
        return (self.shortcut(values) + self.branch(values)).relu()


class AttentionRnn(nn.Module):
    """A bidirectional LSTM whose steps are pooled with weights computed from its final states."""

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
