"""Fits a user's own front end or network into NMP."""

from typing import Any

import torch
from torch import Tensor, nn

from notewright.chunking import Chunking
from notewright.errors import NotewrightError
from notewright.models.nmp.settings import CLOCK, CONTOUR_BINS, PITCHES
from notewright.models.nmp.transcriber import PAPER_CHUNKING
from notewright.models.own import OwnPart, audio_front_end, checked_network, whole_number

_REQUIRED = {"onset": (PITCHES,), "note": (PITCHES,)}
_OPTIONAL = {"contour": (CONTOUR_BINS,), "offset": (PITCHES,), "level_db": (PITCHES,)}
# A window keeps this many times the network's reach, so that a third of the work goes to overlap.
_KEPT_PER_REACH = 4


class OwnNmpFrontEnd(nn.Module):
    """Gives a user's front end the method of ours. Its features have no reference level."""

    def __init__(self, own: nn.Module) -> None:
        super().__init__()
        self.own = own

    def forward(self, audio: Tensor) -> Tensor:
        return self.own(audio)

    def with_reference(self, audio: Tensor) -> tuple[Tensor, None]:
        return self.own(audio), None


def install(model: Any, front_end: OwnPart | None = None, network: OwnPart | None = None) -> None:
    """Replace the model's parts, and widen its windows to the network's `reach`."""
    with torch.no_grad():
        bins = stock_bins = model.front_end(torch.zeros(1, PAPER_CHUNKING.window)).shape[1]
    if front_end:
        own, bins = audio_front_end(front_end, CLOCK.sample_rate, CLOCK.hop, PAPER_CHUNKING.window)
        model.front_end = OwnNmpFrontEnd(own)
        if not network and bins != stock_bins:
            raise NotewrightError(
                f"{front_end.class_path}: it gives {bins} bins, and the network reads {stock_bins}, "
                "from 27.5 Hz at 36 an octave. Other features need an own network"
            )
    if network:
        model.network, _ = checked_network(network, bins, _REQUIRED, _OPTIONAL)
        if (reach := whole_number(model.network, "reach", 0)) > PAPER_CHUNKING.trim:
            keep = max(_KEPT_PER_REACH * reach, PAPER_CHUNKING.keep)
            window = (keep + 2 * reach) * CLOCK.hop - 1
            model.layout = Chunking(window, keep * CLOCK.hop, reach * CLOCK.hop, trim=reach, keep=keep)
