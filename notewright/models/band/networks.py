"""The band's two networks: one for the drums, and one for the bass and for which part plays each pitch.

Inside both, axes are (batch, channel, frame, pitch or band), with the channels last in memory.
"""

from itertools import cycle, islice

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.dsp.spectra import mean_while_sounding
from notewright.models.band.front_end import BANDS, harmonic_stack, is_sounding
from notewright.models.band.settings import BASS_PITCHES, PITCHED_PARTS, PITCHES
from notewright.parts import KIT

# For each frame: the hits, their variants and their velocities, and whether a kit is playing.
_DRUM_OUTPUTS = len(KIT), len(KIT), len(KIT), 1
# In pairs of frames. Together they reach 1.2 s to each side, which is about a bar in all.
_DRUM_DILATIONS = 1, 2, 5, 11, 21, 3, 8, 1
# (columns, semitones): neighbours, octaves and fifths are where a pitch's rivals lie.
_COARSE_DILATIONS = (1, 1), (1, 12), (3, 1), (1, 7)
# (frames, semitones): first the octaves, and then a longer time.
_BASS_DILATIONS = (1, 12), (2, 1)
# The bass's frames in a column.
_FRAMES_PER_COLUMN = 4
# Added to the outputs whose targets are mostly 0, so that training starts near their mean.
_PRIOR_LOGIT = -3.0


class DrumNetwork(nn.Module):
    """Convolutions over the spectrum, and then over time. It works on pairs of frames."""

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        self.spectrum = nn.Sequential(
            _normalised(nn.Conv2d(4, 24, 4, stride=2, padding=1, bias=False)),
            nn.ReLU(inplace=True),
            _normalised(nn.Conv2d(24, 48, 3, stride=(1, 2), padding=1, bias=False)),
            nn.ReLU(inplace=True),
            _normalised(nn.Conv2d(48, 64, 3, stride=(1, 2), padding=1, bias=False)),
            nn.ReLU(inplace=True),
        )
        self.merge = _normalised(nn.Conv2d(64 * BANDS // 8, width, 1, bias=False))
        dilations = islice(cycle(_DRUM_DILATIONS), blocks)
        self.blocks = nn.ModuleList(_over_time(width, width, dilation) for dilation in dilations)
        self.kit = nn.Conv2d(width, width, 1)
        self.head = nn.Linear(width, 2 * sum(_DRUM_OUTPUTS))

    def forward(self, timbre: Tensor) -> dict[str, Tensor]:
        """Return logits for each frame: `hit`, `variant` and `velocity` (5 classes), and `drumming`."""
        hidden = self.merge(_as_row(self.spectrum(timbre.permute(0, 3, 1, 2)))).relu()
        for index, block in enumerate(self.blocks):
            if index == len(self.blocks) // 2:  # What this kit sounds like, over the whole window.
                hidden = hidden + self.kit(
                    mean_while_sounding(hidden, is_sounding(timbre)[:, None, ::2, None], dim=2)
                )
            hidden = (hidden + block(hidden)).relu()
        outputs = (
            self.head(hidden[..., 0].transpose(1, 2))
            .float()
            .reshape(-1, int(timbre.shape[1]), sum(_DRUM_OUTPUTS))
        )
        hit, variant, velocity, drumming = outputs.split(_DRUM_OUTPUTS, dim=2)
        return {"hit": hit + _PRIOR_LOGIT, "variant": variant, "velocity": velocity, "drumming": drumming}


class PartNetwork(nn.Module):
    """All pitches share weights. Parts are told apart in coarse columns, and the bass in fine frames."""

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        wide = 2 * width
        self.stack = harmonic_stack()
        self.stem = _normalised(nn.Conv2d(self.stack.channels, width, 1, bias=False))
        self.timbre = _over_time(2 * 3 * BANDS, width, 1)
        step = _FRAMES_PER_COLUMN, 1
        self.down = _normalised(nn.Conv2d(width, wide, step, step, bias=False))
        self.coarse = nn.ModuleList(_block(wide, each) for each in islice(cycle(_COARSE_DILATIONS), blocks))
        self.context = _over_time(2 * wide + _FRAMES_PER_COLUMN * width, wide, 1)
        self.context_blocks = nn.ModuleList(_over_time(wide, wide, dilation) for dilation in (2, 5, 11))
        self.to_pitches = nn.Conv2d(wide, wide, 1)
        self.part = nn.Linear(wide, len(PITCHED_PARTS))
        self.playing = nn.Linear(3 * wide, len(PITCHED_PARTS))
        self.up = nn.Conv2d(wide, width, 1)
        self.fine = nn.ModuleList(_block(width, each) for each in _BASS_DILATIONS)
        self.bass = nn.Linear(width, 2)
        self.onset = nn.Sequential(
            _over_time(2 * width, width, 1), nn.ReLU(), nn.Conv2d(width, 1, (5, 1), 1, (2, 0))
        )

    def forward(self, timbre: Tensor, long: Tensor, short: Tensor) -> dict[str, Tensor]:
        """Return logits. Each column has `part` (72 pitches, 5 parts) and `playing` (5 parts). Each of the
        bass's frames has `bass` (40 pitches and a rest) and `bass_onset`."""
        frames = int(long.shape[1])
        fine = self.stem(self.stack(long, short)).relu()
        sound = self.timbre(timbre.reshape(-1, frames, 1, 2 * 3 * BANDS).permute(0, 3, 1, 2)).relu()
        coarse = self.down(fine).relu()
        coarse = (coarse + self.coarse[0](coarse)).relu()
        by_column = sound.permute(0, 2, 3, 1).reshape(len(sound), frames // _FRAMES_PER_COLUMN, 1, -1)
        context = self.context(
            torch.cat([*_over_pitches(coarse), by_column.permute(0, 3, 1, 2)], dim=1)
        ).relu()
        for block in self.context_blocks:
            context = (context + block(context)).relu()
        coarse = coarse + self.to_pitches(context)
        for block in self.coarse[1:]:
            coarse = (coarse + block(coarse)).relu()
        summary = torch.cat([*_over_pitches(coarse), context], dim=1)[..., 0].transpose(1, 2)
        return {
            "part": self.part(coarse.permute(0, 2, 3, 1)).float() + _PRIOR_LOGIT,
            "playing": self.playing(summary).float(),
            **self._bass(fine[..., :BASS_PITCHES], coarse[..., :BASS_PITCHES], sound),
        }

    def _bass(self, fine: Tensor, coarse: Tensor, sound: Tensor) -> dict[str, Tensor]:
        fine = fine + functional.interpolate(self.up(coarse), scale_factor=(_FRAMES_PER_COLUMN, 1))
        for block in self.fine:
            fine = (fine + block(fine)).relu()
        by_pitch = fine.permute(0, 2, 3, 1)
        pitch, rest = self.bass(by_pitch).float().unbind(dim=3)
        # Whether the string is struck again shows at the pitch that it is playing.
        at_pitch = (pitch.detach().softmax(dim=2)[:, :, None].to(fine.dtype) @ by_pitch).permute(0, 3, 1, 2)
        onset = self.onset(torch.cat([at_pitch, sound], dim=1))[:, 0, :, 0].float() + _PRIOR_LOGIT
        return {"bass": torch.cat([pitch, rest.mean(dim=2, keepdim=True)], dim=2), "bass_onset": onset}


class BandNetwork(nn.Module):
    def __init__(self, drum_width: int, drum_blocks: int, width: int, blocks: int) -> None:
        super().__init__()
        self.drums, self.parts = DrumNetwork(drum_width, drum_blocks), PartNetwork(width, blocks)

    def forward(self, timbre: Tensor, long: Tensor, short: Tensor) -> dict[str, Tensor]:
        """`long` and `short` may be of only the first examples. The others then have drums alone."""
        return self.drums(timbre) | self.parts(timbre[: len(long), ..., :3], long, short)


def _over_pitches(hidden: Tensor) -> tuple[Tensor, Tensor]:
    return functional.max_pool2d(hidden, (1, PITCHES)), functional.avg_pool2d(hidden, (1, PITCHES))


def _as_row(image: Tensor) -> Tensor:
    """Move the bands into the channels."""
    return image.permute(0, 2, 3, 1).flatten(2)[:, :, None].permute(0, 3, 1, 2)


def _over_time(inputs: int, outputs: int, dilation: int) -> nn.Module:
    return _normalised(nn.Conv2d(inputs, outputs, (3, 1), 1, (dilation, 0), (dilation, 1), bias=False))


def _block(width: int, dilation: tuple[int, int]) -> nn.Module:
    """A dilated convolution with BatchNorm. The caller adds the skip connection."""
    return _normalised(nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False))


def _normalised(convolution: nn.Conv2d) -> nn.Module:
    return nn.Sequential(convolution, nn.BatchNorm2d(convolution.out_channels))
