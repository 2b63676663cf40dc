"""The sung melody of a mix: CFP, a network that classifies each frame's pitch, and a decoder."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.clock import FrameClock
from notewright.decoding.melody import MelodyDecoder, decode_melody
from notewright.decoding.melody_notes import contour_notes
from notewright.errors import NotewrightError
from notewright.features.melody import CLOCK, MelodyFeatures, MelodyFrontEnd
from notewright.models.base import Model
from notewright.networks.melody.base import MelodyNet
from notewright.networks.melody.ftanet import FTANet
from notewright.networks.melody.harmonic import HarmonicNet
from notewright.networks.melody.msnet import MSNet
from notewright.networks.melody.pianonet import PianoNet
from notewright.types import Activations, Meter, Transcription

SEGMENT_FRAMES = 128
_LONGEST_CHUNK_FRAMES = 1024
# The maps of a shorter recording are kept between the two passes; those of a longer one are computed again.
_LONGEST_KEPT_S = 600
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


class MelodyModel(Model):
    paper = "melody"
    sample_rate = CLOCK.sample_rate

    def __init__(self, front_end: MelodyFrontEnd, network: MelodyNetwork, decoder: MelodyDecoder) -> None:
        super().__init__(front_end, network, decoder)
        self.clock = FrameClock(self.sample_rate, front_end.hop)
        self.cfp = front_end.cfp()
        self.features = MelodyFeatures(front_end)
        self.network = _build(front_end, network)

    def forward(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        """Float32 logits (batch, classes, frames) from unscaled maps."""
        return self.network(self.features.scaled(maps, peaks)).float()

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """Per frame: the probability of a voice, and the likeliest pitch class with its probability.

        `peak_hz` is that class's centre, and `refined_hz` the mean of the classes around it.
        """
        pieces, peaks = self._maps(audio)

        def predict(windows: np.ndarray) -> Activations:
            if windows.ndim == 2:  # No samples at all, so the chunker could not know a frame's shape.
                windows = np.zeros((*windows.shape, len(peaks), self.cfp.rows), np.float32)
            maps = torch.from_numpy(windows).to(self.device).transpose(1, 2)
            probabilities = self(maps, torch.from_numpy(peaks).to(self.device)[None]).softmax(dim=1)
            sounding = maps.amax(dim=(1, 3))[:, self.network.context :][:, : probabilities.shape[2]] > 0
            return self._summary(probabilities, sounding)

        def report(frames: int) -> None:
            if progress is not None:
                progress(frames * self.clock.frame_s)

        with self.inference():
            found = run_chunked(pieces, self._chunking(audio.duration_s), predict, on_steps=report)
        return {"time_s": self.clock.time_s(np.arange(len(found["voicing"]))), **found}

    def decode(self, activations: Activations, decoder: MelodyDecoder) -> Transcription:
        f0 = decode_melody(activations, decoder)
        return Transcription(contour_notes(f0, decoder.shortest_note_s, decoder.note_change_cost), f0)

    def _maps(self, audio: Audio) -> tuple[Iterable[np.ndarray], np.ndarray]:
        """The stream of unscaled maps, and their peaks if the scaling needs them."""
        pieces: Iterable[np.ndarray] = self.features.stream(audio.blocks(self.sample_rate))
        if self.front_end_settings.scaling == "local":
            return pieces, self.features.peaks([])
        if audio.duration_s is not None and audio.duration_s <= _LONGEST_KEPT_S:
            pieces = list(pieces)
            return pieces, self.features.peaks(pieces)
        return self.features.stream(audio.blocks(self.sample_rate)), self.features.peaks(pieces)

    def _chunking(self, duration_s: float | None) -> Chunking:
        context, stride = self.network.context, self.network.frame_stride
        if self.network.reach is None:
            return Chunking(SEGMENT_FRAMES + 2 * context, SEGMENT_FRAMES, context, 0, SEGMENT_FRAMES)
        # With all that a frame depends on inside its chunk, the size of the chunks changes nothing.
        frames = min(int((duration_s or 1e9) / self.clock.frame_s) + 2, _LONGEST_CHUNK_FRAMES)
        keep, trim = (n + -n % stride for n in (frames, self.network.reach + self.features.reach))
        return Chunking(keep + 2 * trim, keep, trim, trim, keep)

    def _summary(self, probabilities: Tensor, sounding: Tensor) -> Activations:
        peak, best = probabilities[:, 1:].max(dim=1)
        reach = round(_REFINING_REACH_SEMITONES * self.cfp.bins_per_octave / 12)
        offsets = torch.arange(-reach, reach + 1, device=self.device)[:, None]
        padded = torch.nn.functional.pad(probabilities[:, 1:], (0, 0, reach, reach))
        nearby = padded.gather(1, best[:, None] + reach + offsets)
        shift = (nearby * offsets).sum(dim=1) / nearby.sum(dim=1).clamp_min(1e-30)
        peak_hz = self.cfp.lowest_hz * 2 ** ((best + 1) / self.cfp.bins_per_octave)
        summary = {
            "voicing": (1 - probabilities[:, 0]) * sounding,
            "peak": peak * sounding,
            "peak_hz": peak_hz,
            "refined_hz": peak_hz * 2 ** (shift / self.cfp.bins_per_octave),
        }
        return {name: values.cpu().numpy() for name, values in summary.items()}


def _build(front_end: MelodyFrontEnd, network: MelodyNetwork) -> MelodyNet:
    if network.name == "harmonic":
        return HarmonicNet(front_end.cfp(), len(front_end.windows), network.width)
    kind = {"pianonet": PianoNet, "msnet": MSNet, "ftanet": FTANet}[network.name]
    return kind(3 * len(front_end.windows), front_end.cfp().rows, network.width)


MODEL = MelodyModel
