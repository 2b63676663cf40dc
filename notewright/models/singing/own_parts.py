"""Fits a user's own front end or network into HCN or VOCANO."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.own import OwnPart, audio_front_end, checked_network, whole_number
from notewright.models.singing.front_end import Inputs, samples_for
from notewright.models.singing.settings import CLOCK, MARGIN, SPAN

_STATES = "activation", "onset", "offset"
# Frames to each side that a network without a `reach` is taken to read: one second.
_USUAL_REACH = 50
# Clips lose this many samples, so that the front end's second frame is centred on the clip's first.
_SKIPPED = SPAN // 2 - CLOCK.hop
# The front end is tried on the length of a one-second example.
_TRIAL_FRAMES = 50 + 2 * MARGIN


class OwnMaps(nn.Module):
    """Presents a user's front end as one map, which needs no statistics of the recording."""

    channels, frame_features, reach = 1, 0, 0

    def __init__(self, own: nn.Module, rows: int) -> None:
        super().__init__()
        self.own, self.rows = own, rows

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        frames = (int(samples.shape[1]) - SPAN) // CLOCK.hop + 1
        return {"own": self.own(samples[:, _SKIPPED:])[..., 1 : 1 + frames].transpose(1, 2)}

    def forward(
        self, measured: dict[str, Tensor], present: Tensor, statistics: Tensor | None = None
    ) -> Inputs:
        maps = (measured["own"] * present[..., None]).transpose(1, 2)[:, None]
        return Inputs(maps, maps[:, :0, 0])


class OwnSegmenter(nn.Module):
    """Presents a user's network as a compact one, with HCN2's three pairs of logits."""

    def __init__(self, own: nn.Module) -> None:
        super().__init__()
        self.own, self.reach = own, whole_number(own, "reach", _USUAL_REACH)

    def forward(self, maps: Tensor, features: Tensor) -> Tensor:
        bins = maps.flatten(1, 2)
        logits = self.own(torch.cat([bins, features], dim=1) if features.shape[1] else bins)
        # The softmax of the pair (0, x) is the sigmoid of x.
        pairs = [each for name in _STATES for each in (torch.zeros_like(logits[name]), logits[name])]
        return torch.stack(pairs, dim=2)


def install(model: Any, front_end: OwnPart | None = None, network: OwnPart | None = None) -> None:
    """Replace the model's parts. A compact network is rebuilt for the new front end's size."""
    if front_end:
        if not model.is_compact:
            raise NotewrightError(
                f"the network {model.network_settings.kind} reads the papers' CFP maps. "
                f"With {front_end.class_path}, use `kind: compact` or an own network"
            )
        samples = samples_for(_TRIAL_FRAMES) - _SKIPPED
        model.front_end = OwnMaps(*audio_front_end(front_end, CLOCK.sample_rate, CLOCK.hop, samples))
        model.network = model.build_network()
        model.layout = replace(model.layout, needs_statistics=False, margin=MARGIN)
    if network:
        bins = model.front_end.channels * model.front_end.rows + model.front_end.frame_features
        model.network = OwnSegmenter(checked_network(network, bins, dict.fromkeys(_STATES, ()))[0])
    reach = max(each.reach for each in model.network.modules() if hasattr(each, "reach"))
    model.layout = replace(model.layout, reach=model.front_end.reach + reach)
