"""An optional stem for the attention paper's encoder, whose weights are shared by all pitches."""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, relu

from notewright.dsp.precision import autocast_early
from notewright.models.attention.decoding import LOWEST_PITCH, PITCHES
from notewright.models.attention.front_end import BANDS_PER_SEMITONE, LOWEST_BAND_MIDI

# Each pitch sees the bands from an octave below it to three octaves above.
_SEMITONES_BELOW, _SEMITONES_ABOVE = LOWEST_PITCH - LOWEST_BAND_MIDI, 36
_SPAN = (_SEMITONES_BELOW + 1 + _SEMITONES_ABOVE) * BANDS_PER_SEMITONE
BANDS_NEEDED = _SPAN + (PITCHES - 1) * BANDS_PER_SEMITONE
# The number of 3 x 3 convolutions over time and pitch.
_LAYERS = 2


class PitchStem(nn.Module):
    """Computes each pitch's salience from the bands around it, and then from its neighbours.

    A plain LSTM has to learn every pitch anew, which takes far more steps.
    """

    def __init__(self, stack: int, bands: int, channels: int) -> None:
        super().__init__()
        self.stack, self.size = stack, PITCHES + 4 * channels
        self.harmonics = nn.Linear(_SPAN, channels // 2)
        self.frames = nn.Linear(stack * (channels // 2), channels)
        self.context = nn.ModuleList(nn.Conv2d(channels, channels, 3, padding=1) for _ in range(_LAYERS))
        self.salience = nn.Linear(channels, 1)
        self.timbre = nn.Linear(bands // BANDS_PER_SEMITONE, channels)
        self.timbre_frames = nn.Linear(stack * channels, 2 * channels)
        self.norm = nn.LayerNorm(4 * channels)

    def forward(self, features: Tensor, inside: Tensor) -> tuple[Tensor, Tensor]:
        """Map (batch, T, stack x bands) to the LSTM's input and each pitch's salience (batch, T, 40)."""
        # Cast before unfolding multiplies the size.
        bands = autocast_early(features.unflatten(2, (self.stack, -1)))
        around = bands[..., :BANDS_NEEDED].unfold(3, _SPAN, BANDS_PER_SEMITONE).transpose(2, 3)
        maps = self.frames(relu(self.harmonics(around.contiguous())).flatten(3))
        mask = inside[:, :, None, None].to(maps.dtype)
        for layer in self.context:
            maps = maps + layer((relu(maps) * mask).permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        salience = self.salience(maps).squeeze(3).float()
        likeliest = salience.softmax(dim=2)
        pooled = (likeliest[..., None].to(maps.dtype) * maps).sum(dim=2), maps.mean(dim=2)

        # A new syllable on the same pitch shows only in the spectrum's outline.
        outline = pad(bands, (0, -(bands.shape[3] % BANDS_PER_SEMITONE))).unflatten(
            3, (-1, BANDS_PER_SEMITONE)
        )
        timbre = self.timbre_frames(relu(self.timbre(outline.mean(dim=4))).flatten(2))
        return torch.cat([self.norm(torch.cat([*pooled, timbre], dim=2).float()), likeliest], dim=2), salience
