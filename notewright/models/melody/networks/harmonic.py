"""A compact melody network of our own, which shares its weights across pitches.

Each candidate pitch sees the maps at its own harmonics. A trunk at one cell per semitone and two frames then
decides which candidate is the voice, and the fine layers keep the detail.
"""

import math
from typing import Any

import torch
from torch import Tensor, nn

from notewright.dsp.cfp import CEPSTRUM, SPECTRUM, SPECTRUM_OF_CEPSTRUM
from notewright.dsp.cfp_settings import CfpSettings
from notewright.errors import NotewrightError
from notewright.models.melody.networks.base import MelodyNet, widened

# The candidate pitches span this many semitones, from C2 to about E6.
_LOWEST_HZ, _SEMITONES = 65.0, 52
# Multiples of the candidate's frequency. Those between harmonics tell it from its octaves.
_MULTIPLES = {
    SPECTRUM: (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12),
    SPECTRUM_OF_CEPSTRUM: (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11),
    CEPSTRUM: (1 / 3, 0.5, 1, 2),
}
# The dilations (time, pitch) of each stage's convolutions.
_STAGES = (((1, 1), (2, 1)), ((4, 1), (1, 5)), ((2, 12), (1, 1)))
# The dilations in time of the convolutions over each frame's summary.
_SUMMARY_DILATIONS = (1, 3)
# The logit of the classes outside that span, which rules them out.
_OUT_OF_RANGE = -30.0


class HarmonicNet(MelodyNet):
    """Scores every candidate pitch with the same weights, from the maps at its harmonics."""

    frame_stride = 2
    reach = 2 + frame_stride * sum(sum(t for t, _ in stage) + sum(_SUMMARY_DILATIONS) for stage in _STAGES)

    sources: Tensor
    heights: Tensor

    def __init__(self, cfp: CfpSettings, windows: int, width: float) -> None:
        super().__init__()
        self.steps = cfp.bins_per_octave // 12
        self.pitches = _SEMITONES * self.steps
        self.first = round(cfp.bins_per_octave * math.log2(_LOWEST_HZ / cfp.lowest_hz))
        if cfp.bins_per_octave % 12 or not 1 <= self.first <= cfp.rows - self.pitches:
            raise NotewrightError("the harmonic network needs whole bins per semitone, from 64 to 1,330 Hz")
        self.register_buffer("sources", self._sources(cfp, windows), persistent=False)
        self.register_buffer("heights", torch.linspace(-1, 1, self.pitches), persistent=False)
        fine = widened(32, width)
        coarse, cell = 2 * fine, (self.frame_stride, self.steps)
        self.embedding_size = fine + coarse
        self.stem = nn.Sequential(
            _unit(len(self.sources) // self.pitches, fine, 1), _unit(fine, fine, 3, padding=1)
        )
        self.down = _unit(fine, coarse, cell, stride=cell)
        self.stages = nn.ModuleList(_Stage(coarse, dilations) for dilations in _STAGES)
        self.up = nn.Linear(coarse, fine * math.prod(cell))
        self.salience = nn.Parameter(torch.randn(fine) / fine)
        self.unvoiced = nn.Linear(coarse, self.frame_stride)
        nn.init.constant_(self.unvoiced.bias, math.log(self.pitches / 2))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, maps: Tensor) -> Tensor:
        return self._run(maps)[0]

    def with_embedding(self, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logits, and an embedding (batch, frames, size) for the note network.

        The embedding joins the hidden features of each frame's likeliest pitch to the frame's summary.
        """
        logits, fine, summary = self._run(maps)
        frames = logits.shape[2]
        best = logits[:, self.first : self.first + self.pitches].argmax(dim=1)
        chosen = fine[:, :frames].gather(2, best[..., None, None].expand(-1, -1, 1, len(self.salience)))
        whole = summary[..., 0].mT.index_select(
            1, torch.arange(frames, device=maps.device) // self.frame_stride
        )
        return logits, torch.cat([chosen[:, :, 0], whole], dim=2).float()

    def _run(self, maps: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the logits, every pitch's last hidden features, and the last stage's summary."""
        batch, _, frames, rows = maps.shape
        fine = self.stem(self._stacked(nn.functional.pad(maps, (0, 0, 0, -frames % self.frame_stride))))
        coarse = self.down(fine)
        for stage in self.stages:
            coarse, summary = stage(coarse)
        cells = self.up(coarse.permute(0, 2, 3, 1)).unflatten(3, (self.frame_stride, -1)).transpose(2, 3)
        joined = (fine.permute(0, 2, 3, 1).reshape(cells.shape) + cells).relu_()
        joined = joined.reshape(batch, -1, self.pitches, len(self.salience))
        salience = (joined @ self.salience).float()
        unvoiced = self.unvoiced(summary.squeeze(3).mT).reshape(batch, -1, 1).float()
        margins = (self.first - 1, rows + 1 - self.first - self.pitches)
        logits = torch.cat([unvoiced, nn.functional.pad(salience, margins, value=_OUT_OF_RANGE)], dim=2)
        return logits[:, :frames].mT, joined, summary

    def _stacked(self, maps: Tensor) -> Tensor:
        """Gather each pitch's harmonics as its channels: (batch, harmonics, frames, pitches)."""
        batch, _, frames, _ = maps.shape
        count = batch * frames
        flat = maps.transpose(1, 2).reshape(count, -1)
        table = torch.cat([flat, self.heights.expand(count, -1), flat.new_zeros(count, 1)], dim=1)
        return table.index_select(1, self.sources).view(batch, frames, self.pitches, -1).permute(0, 3, 1, 2)

    def _sources(self, cfp: CfpSettings, windows: int) -> Tensor:
        """Index each input in a frame's table, which holds its maps, the candidates' heights and a zero."""
        candidates, heights_start = torch.arange(self.pitches), 3 * windows * cfp.rows
        columns = []
        for window in range(windows):
            for kind, multiples in _MULTIPLES.items():
                for multiple in multiples:
                    rows = candidates + self.first + round(cfp.bins_per_octave * math.log2(multiple))
                    exists = (rows >= 0) & (rows < cfp.rows)
                    columns.append(
                        torch.where(
                            exists, (3 * window + kind) * cfp.rows + rows, heights_start + self.pitches
                        )
                    )
            columns.append(heights_start + candidates)
        return torch.stack(columns, dim=1).flatten()


class _Stage(nn.Module):
    """Applies residual convolutions, then adds to every pitch a summary max-pooled over all pitches."""

    def __init__(self, channels: int, dilations: tuple[tuple[int, int], ...]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(_unit(channels, channels, 3, padding=d, dilation=d) for d in dilations)
        self.summarise = nn.Sequential(
            *(_unit(channels, channels, (3, 1), padding=(d, 0), dilation=(d, 1)) for d in _SUMMARY_DILATIONS)
        )
        self.broadcast = nn.Conv2d(channels, channels, 1)

    def forward(self, cells: Tensor) -> tuple[Tensor, Tensor]:
        for layer in self.layers:
            cells = cells + layer(cells)
        summary = self.summarise(nn.functional.max_pool2d(cells, (1, _SEMITONES)))
        return cells + self.broadcast(summary), summary


def _unit(inputs: int, outputs: int, kernel: int | tuple[int, int], **geometry: Any) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, kernel, bias=False, **geometry)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))
