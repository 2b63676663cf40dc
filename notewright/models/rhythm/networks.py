"""The networks that tell where in its beat a played note is written, and which hand plays it."""

import torch
from torch import Tensor, nn

from notewright.models.rhythm.features import FEATURES
from notewright.models.rhythm.hand_features import HAND_FEATURES
from notewright.models.rhythm.settings import PLACES


class RhythmNetwork(nn.Module):
    """Two recurrent layers over the notes, in both directions."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(FEATURES, width), nn.ReLU())
        self.recurrent = nn.LSTM(width, width // 2, 2, batch_first=True, bidirectional=True, dropout=0.1)
        self.head = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 2 + len(PLACES)))

    def forward(self, features: Tensor, distances: Tensor) -> dict[str, Tensor]:
        """Return logits (batch, notes, PLACES).

        The network predicts a logit for each place, and how early or late the note was played. A place
        loses in proportion to its distance from the start so corrected.
        """
        own = self.embed(features)
        outputs = self.head(torch.cat([own, self.recurrent(own)[0]], dim=2))
        meant, sharpness = 0.1 * outputs[:, :, :1], torch.exp(3 + 0.3 * outputs[:, :, 1:2])
        return {"places": outputs[:, :, 2:] - sharpness * (distances - meant).abs()}


class HandsNetwork(nn.Module):
    """Two recurrent layers over the notes, in both directions."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(HAND_FEATURES, width), nn.ReLU())
        self.recurrent = nn.LSTM(width, width // 2, 2, batch_first=True, bidirectional=True, dropout=0.1)
        self.head = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Return the logits (batch, notes) that each note is on the lower staff."""
        own = self.embed(features)
        return {"left": self.head(torch.cat([own, self.recurrent(own)[0]], dim=2))[:, :, 0]}
