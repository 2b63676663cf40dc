"""What HCN and VOCANO share: maps in, frame states out, then rules and a pitch for each note."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.decoding.singing import SingingDecoder, decode_singing
from notewright.decoding.singing_grid import CLOCK
from notewright.errors import NotewrightError
from notewright.features.precision import full_precision
from notewright.features.singing import CONTEXT, MARGIN, SPAN, Inputs, frames_inside
from notewright.features.singing.cfp_maps import CfpMaps, MapName
from notewright.features.singing.harmonic_pitch import HarmonicPitch
from notewright.features.singing.mel_maps import MelMaps
from notewright.features.singing.recording import measure_recording
from notewright.models.base import Model
from notewright.models.patch_cnn import PatchCnnModel
from notewright.networks.singing.compact import CompactSegmenter
from notewright.networks.singing.heads import SideBySide, log_odds
from notewright.types import Activations, Meter, Transcription, midi_to_hz

PATCH_FRAMES = 2 * CONTEXT + 1
_VOICED_ABOVE = {"harmonic": 0.22, "patch_cnn": 0.5}
_FRAMES_PER_PASS = {"compact": 1000, "patches": 32}


@dataclass(frozen=True)
class SingingFrontEnd:
    """What the network sees, and where the notes' pitches come from.

    Args:
        kind: `cfp` is the papers'. `mel`, for the compact network only, costs about a twentieth.
        maps: The CFP maps to use: `rise` is S+, `fall` S-, `salience` Z and `spectrogram` Z0'.
        pitch: `patch_cnn` is the papers' source. `harmonic` needs no weights and ignores the level.
    """

    kind: Literal["cfp", "mel"] = "cfp"
    maps: tuple[MapName, ...] = ("rise", "fall", "salience")
    pitch: Literal["harmonic", "patch_cnn"] = "harmonic"

    def __post_init__(self) -> None:
        if not self.maps:
            raise NotewrightError("front_end.maps needs at least one map")


class SingingModel(Model):
    """`network` settings have at least `kind`, `width` and `blocks`."""

    sample_rate = CLOCK.sample_rate

    def __init__(self, front_end: SingingFrontEnd, network: Any, decoder: SingingDecoder) -> None:
        super().__init__(front_end, network, decoder)
        self.is_compact = network.kind == "compact"
        if front_end.kind == "mel" and not self.is_compact:
            raise NotewrightError(f"the network {network.kind} needs the front end cfp")
        if network.width < 1 or network.blocks < 0:
            raise NotewrightError("network.width must be above 0, and network.blocks at least 0")
        self.front_end = MelMaps() if front_end.kind == "mel" else self.cfp_maps()
        self.network = self.build_network()
        self.harmonic_pitch = HarmonicPitch() if front_end.kind == "cfp" else None
        self.patch_cnn = PatchCnnModel().requires_grad_(False) if front_end.pitch == "patch_cnn" else None

    @abstractmethod
    def cfp_maps(self) -> CfpMaps: ...

    @abstractmethod
    def build_network(self) -> nn.Module: ...

    def compact_network(self, outputs: int) -> CompactSegmenter:
        front_end, size = self.front_end, self.network_settings
        return CompactSegmenter(
            front_end.channels, front_end.rows, front_end.cues, outputs, size.width, size.blocks
        )

    def inputs(self, samples: Tensor, inside: Tensor, statistics: Tensor | None = None) -> Inputs:
        """The network's input for clips whose first and last `MARGIN` frames are only context."""
        with torch.no_grad(), full_precision(samples.device):
            measured = self.front_end.measure(samples.float(), inside)
            return self._arranged(self.front_end(measured, frames_inside(inside), statistics))

    def forward(self, maps: Tensor, cues: Tensor) -> Tensor:
        """Logits for each labelled frame, clip after clip: (clips * frames, outputs)."""
        if self.is_compact:
            return self.network(maps, cues)[:, MARGIN:-MARGIN].flatten(0, 1)
        return self.network(maps)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        def told(seconds_per_step: float, is_slower_pass: bool) -> Any:
            return (lambda steps: progress(steps * seconds_per_step)) if progress and is_slower_pass else None

        with self.inference():
            blocks, on_samples = audio.blocks(self.sample_rate), told(1 / self.sample_rate, self.is_compact)
            measured = measure_recording(blocks, self._measure, SPAN, self.device, on_samples=on_samples)
            curves = self._curves(measured, told(CLOCK.frame_s, not self.is_compact))
        if self.patch_cnn is not None:
            return curves | self.patch_cnn.activations(audio)
        return curves | {
            "time_s": CLOCK.time_s(np.arange(len(measured["strength"]))),
            "frequency_hz": midi_to_hz(measured["pitch_midi"]),
            "confidence": measured["strength"].clip(max=1),
        }

    def resolved(self, decoder: SingingDecoder) -> SingingDecoder:
        """With this model's defaults filled in."""
        voiced_above = _VOICED_ABOVE[self.front_end_settings.pitch]
        return replace(
            decoder,
            rule=decoder.rule or ("vocano" if self.paper == "vocano" else "hcn"),
            voicing_threshold=voiced_above
            if decoder.voicing_threshold is None
            else decoder.voicing_threshold,
        )

    def decode(self, activations: Activations, decoder: SingingDecoder) -> Transcription:
        return decode_singing(activations, self.resolved(decoder), CLOCK)

    def _arranged(self, inputs: Inputs) -> Inputs:
        if self.is_compact:
            return inputs
        unused = MARGIN - CONTEXT
        patches = inputs.maps[..., unused:-unused].unfold(-1, PATCH_FRAMES, 1)
        return Inputs(patches.permute(0, 3, 1, 2, 4).flatten(0, 1), inputs.cues)

    def _measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        measured = self.front_end.measure(samples, inside)
        if self.harmonic_pitch is not None:
            measured |= self.harmonic_pitch(self.harmonic_pitch.spectra(samples))
        return measured

    def _curves(self, measured: Activations, on_frames: Any) -> Activations:
        """A second pass, since the CFP maps are scaled by the whole recording."""
        whole = {name: torch.from_numpy(values)[None] for name, values in measured.items()}
        frames = len(measured["strength"])
        statistics = self.front_end.statistics(whole, torch.ones(1, frames, dtype=torch.bool))
        statistics = None if statistics is None else statistics.to(self.device)
        network: Any = self.network.onset if isinstance(self.network, SideBySide) else self.network
        extra = self.front_end.reach + network.reach if self.is_compact else 0
        lead = MARGIN + extra
        keep = min(_FRAMES_PER_PASS["compact" if self.is_compact else "patches"], lead + frames)

        def predict(numbers: np.ndarray) -> dict[str, np.ndarray]:
            """Frames are numbered from 1, so that the chunker's zeros mark the padding."""
            present = torch.from_numpy(numbers > 0)
            window = {}
            for name, values in whole.items():
                window[name] = values.new_zeros(*present.shape, *values.shape[2:])
                window[name][present] = values[0, numbers[numbers > 0].astype(np.int64) - 1]
            window = {name: values.to(self.device) for name, values in window.items()}
            inputs = self._arranged(self.front_end(window, present.to(self.device), statistics))
            return {
                name: odds.sigmoid()[None].cpu().numpy() for name, odds in log_odds(self(*inputs)).items()
            }

        chunking = Chunking(window=keep + 2 * lead, hop=keep, lead=lead, trim=extra, keep=keep)
        return run_chunked([np.arange(1, frames + 1)], chunking, predict, on_steps=on_frames)
