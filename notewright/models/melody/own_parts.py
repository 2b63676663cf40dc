"""Fits a user's own front end or f0 network into the melody model."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.melody.networks.base import PAPER_ROWS, MelodyNet
from notewright.models.melody.settings import CLOCK, SEGMENT_FRAMES
from notewright.models.own import OwnPart, audio_front_end, checked_network, whole_number

# Frames to each side that a network without a `reach` is taken to read.
_USUAL_REACH = 32
# A front end is given this many frames of audio (0.2 s) beyond those that are kept.
_MARGIN_FRAMES = 20


class OwnMelodyFeatures(nn.Module):
    """Presents a user's front end as `MelodyFeatures`, cut into `maps` maps of equal height."""

    margin, reach = _MARGIN_FRAMES * CLOCK.hop, 0

    def __init__(self, own: nn.Module, maps: int) -> None:
        super().__init__()
        self.own, self.maps = own, maps

    def forward(self, samples: Tensor, inside: Tensor, first_centre: int, frames: int) -> Tensor:
        """Return (batch, 1, frames, bins + 1), zero on frames centred outside the recording.

        The model takes a frame without a positive value for silence, so a last row of ones is added.
        """
        first = first_centre // CLOCK.hop
        features = self.own(samples)[..., first : first + frames].transpose(1, 2)
        marked = torch.cat([features, torch.ones_like(features[..., :1])], dim=2)
        return (marked * inside[:, first_centre :: CLOCK.hop, None][:, :frames])[:, None]

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        frames = (int(samples.shape[1]) - 2 * self.margin) // CLOCK.hop
        return {"maps": self(samples, inside, self.margin, frames).transpose(1, 2)}

    def scaled(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        return maps[:, 0, :, :-1].unflatten(2, (self.maps, -1)).transpose(1, 2)


class OwnMelodyNet(MelodyNet):
    """Presents a user's network as a `MelodyNet`. It reads the maps one above the other."""

    def __init__(self, own: nn.Module) -> None:
        super().__init__()
        self.own, self.reach = own, whole_number(own, "reach", _USUAL_REACH)

    def forward(self, maps: Tensor) -> Tensor:
        return self.own(maps.transpose(2, 3).flatten(1, 2))["pitch"].transpose(1, 2)


def install(model: Any, front_end: OwnPart | None = None, network: OwnPart | None = None) -> None:
    """Replace the model's parts. One of the paper's networks is rebuilt for the new front end's maps."""
    bins = 3 * len(model.front_end_settings.windows) * model.cfp.rows
    if front_end:
        samples = SEGMENT_FRAMES * CLOCK.hop + 2 * OwnMelodyFeatures.margin
        own, bins = audio_front_end(front_end, CLOCK.sample_rate, CLOCK.hop, samples)
        model.features = OwnMelodyFeatures(own, maps=1 if network else bins // PAPER_ROWS)
        # This tells the DataModule that examples need no peaks of their whole recording.
        model.front_end_settings = replace(model.front_end_settings, scaling="local")
        if not network:
            if model.network_settings.name == "harmonic" or bins % PAPER_ROWS:
                raise NotewrightError(
                    f"{front_end.class_path} ({bins} bins) needs an own network. Or choose pianonet, msnet "
                    f"or ftanet, which read maps of {PAPER_ROWS} bins, from 32 Hz at 60 an octave"
                )
            model.network = type(model.network)(bins // PAPER_ROWS, PAPER_ROWS, model.network_settings.width)
    if network:
        classes = 1 + model.cfp.rows
        model.network = OwnMelodyNet(
            checked_network(network, bins, {"pitch": (classes,)}, classes=classes)[0]
        )
    net, features = model.network, model.features
    model.layout = replace(
        model.layout,
        margin=features.margin,
        needs_peaks=model.front_end_settings.scaling == "recording",
        context=net.context,
        reach=None if net.reach is None else net.reach + features.reach,
        frame_stride=net.frame_stride,
    )
