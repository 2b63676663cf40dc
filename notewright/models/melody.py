"""The sung melody of a mix: CFP, a network that classifies each frame's pitch, and a decoder."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from notewright.decoding.melody import MelodyDecoder
from notewright.errors import NotewrightError
from notewright.features.melody import MelodyFeatures, MelodyFrontEnd
from notewright.models.base import Model
from notewright.networks.melody.base import MelodyNet
from notewright.networks.melody.ftanet import FTANet
from notewright.networks.melody.harmonic import HarmonicNet
from notewright.networks.melody.msnet import MSNet
from notewright.networks.melody.pianonet import PianoNet
from notewright.transcribers.melody import MelodyLayout, MelodyTranscriber

_REFINING_REACH_SEMITONES = 0.7


@dataclass(frozen=True)
class MelodyNetwork:
    """The network.

    Args:
        name: One of the paper's three, or `harmonic`, which is ours and learns far sooner on a CPU.
        width: Scales every layer's channels. 1 is the published size.
    """

    name: Literal["pianonet", "msnet", "ftanet", "harmonic"] = "pianonet"
    width: float = 1.0

    def __post_init__(self) -> None:
        if not self.width > 0:
            raise NotewrightError(f"the network's width must be above 0, not {self.width}")


class MelodyModel(Model, MelodyTranscriber):
    def __init__(self, front_end: MelodyFrontEnd, network: MelodyNetwork, decoder: MelodyDecoder) -> None:
        super().__init__(front_end, network, decoder)
        self.cfp = front_end.cfp()
        self.features = MelodyFeatures(front_end)
        self.network = net = _build(front_end, network)
        self.layout = MelodyLayout(
            hop=front_end.hop,
            margin=self.features.margin,
            needs_peaks=front_end.scaling == "recording",
            context=net.context,
            reach=None if net.reach is None else net.reach + self.features.reach,
            frame_stride=net.frame_stride,
        )

    def forward(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        """Float32 logits (batch, classes, frames) from unscaled maps."""
        return self.network(self.features.scaled(maps, peaks)).float()

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        return self.features.measure(samples, inside)

    def pitches(self, maps: Tensor, peaks: Tensor | None = None) -> dict[str, Tensor]:
        """From unscaled maps (batch, frames, maps, rows) to the transcriber's activations."""
        probabilities = self(maps.transpose(1, 2), peaks).softmax(dim=1)
        sounding = maps.amax(dim=(2, 3))[:, self.network.context :][:, : probabilities.shape[2]] > 0
        peak, best = probabilities[:, 1:].max(dim=1)
        reach = round(_REFINING_REACH_SEMITONES * self.cfp.bins_per_octave / 12)
        offsets = torch.arange(-reach, reach + 1, device=self.device)[:, None]
        padded = torch.nn.functional.pad(probabilities[:, 1:], (0, 0, reach, reach))
        nearby = padded.gather(1, best[:, None] + reach + offsets)
        shift = (nearby * offsets).sum(dim=1) / nearby.sum(dim=1).clamp_min(1e-30)
        peak_hz = self.cfp.lowest_hz * 2 ** ((best + 1) / self.cfp.bins_per_octave)
        return {
            "voicing": (1 - probabilities[:, 0]) * sounding,
            "peak": peak * sounding,
            "peak_hz": peak_hz,
            "refined_hz": peak_hz * 2 ** (shift / self.cfp.bins_per_octave),
        }


def _build(front_end: MelodyFrontEnd, network: MelodyNetwork) -> MelodyNet:
    if network.name == "harmonic":
        return HarmonicNet(front_end.cfp(), len(front_end.windows), network.width)
    kind = {"pianonet": PianoNet, "msnet": MSNet, "ftanet": FTANet}[network.name]
    return kind(3 * len(front_end.windows), front_end.cfp().rows, network.width)


MODEL = MelodyModel
