"""The base of HCN's and VOCANO's models, which map audio to frame states and pitches."""

from abc import abstractmethod
from typing import Any

from torch import Tensor, nn

from notewright.errors import NotewrightError
from notewright.models.base import Model
from notewright.models.patch_cnn.model import PatchCnnModel
from notewright.models.singing.front_end import Inputs, frames_inside
from notewright.models.singing.front_end.cfp_maps import CfpMaps, frame_moments
from notewright.models.singing.front_end.harmonic_pitch import HarmonicPitch
from notewright.models.singing.front_end.mel_maps import MelMaps
from notewright.models.singing.networks.compact import CompactSegmenter
from notewright.models.singing.networks.heads import SideBySide, log_odds
from notewright.models.singing.own_parts import install
from notewright.models.singing.settings import (
    CONTEXT,
    MARGIN,
    SingingDecoderSettings,
    SingingFrontEndSettings,
    SingingLayout,
)
from notewright.models.singing.transcriber import SingingTranscriber

PATCH_FRAMES = 2 * CONTEXT + 1


class SingingModel(Model, SingingTranscriber):
    """Builds the front end, the pitch source and the steps. A subclass supplies the network.

    The `network` settings have at least `kind`, `width` and `blocks`.
    """

    def __init__(
        self, front_end: SingingFrontEndSettings, network: Any, decoder: SingingDecoderSettings
    ) -> None:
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
        classifier: Any = self.network.onset if isinstance(self.network, SideBySide) else self.network
        reach = self.front_end.reach + classifier.reach if self.is_compact else 0
        self.layout = SingingLayout(self.is_compact, reach, front_end.kind == "cfp", front_end.pitch)

    def install_own_parts(self) -> None:
        install(self, **self.own_parts)

    @abstractmethod
    def cfp_maps(self) -> CfpMaps: ...

    @abstractmethod
    def build_network(self) -> nn.Module: ...

    def compact_network(self, outputs: int) -> CompactSegmenter:
        front_end, size = self.front_end, self.network_settings
        return CompactSegmenter(
            front_end.channels, front_end.rows, front_end.frame_features, outputs, size.width, size.blocks
        )

    def inputs(self, samples: Tensor, inside: Tensor, statistics: Tensor | None = None) -> Inputs:
        """Compute the network's input from clips whose first and last `MARGIN` frames are only context."""
        with self.computing_features(samples.device):
            measured = self.front_end.measure(samples.float(), inside)
            return self._arranged(self.front_end(measured, frames_inside(inside), statistics))

    def forward(self, maps: Tensor, features: Tensor) -> Tensor:
        """Return logits (clips * frames, outputs) for the labelled frames, clip after clip."""
        if self.is_compact:
            return self.network(maps, features)[:, MARGIN:-MARGIN].flatten(0, 1)
        return self.network(maps)

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        """Compute each frame's unscaled features, and its pitch by `HarmonicPitch`."""
        measured = self.front_end.measure(samples, inside)
        if self.harmonic_pitch is not None:
            measured |= self.harmonic_pitch(self.harmonic_pitch.spectra(samples))
        return measured

    def moments(self, cfp: Tensor, present: Tensor) -> dict[str, Tensor]:
        return {"moments": frame_moments(cfp, present)}

    def curves(
        self, present: Tensor, statistics: Tensor | None = None, **measured: Tensor
    ) -> dict[str, Tensor]:
        """Return each state's probability (1, frames) in one window of features, without its margins."""
        inputs = self._arranged(self.front_end(measured, present, statistics))
        return {name: odds.sigmoid()[None] for name, odds in log_odds(self(*inputs)).items()}

    def find_peaks(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        assert self.patch_cnn is not None
        return self.patch_cnn.find_peaks(samples, inside)

    def rate_patches(self, patches: Tensor) -> dict[str, Tensor]:
        assert self.patch_cnn is not None
        return self.patch_cnn.rate_patches(patches)

    def _arranged(self, inputs: Inputs) -> Inputs:
        """Cut the maps into one patch for each labelled frame, unless the network takes whole clips."""
        if self.is_compact:
            return inputs
        unused = MARGIN - CONTEXT
        patches = inputs.maps[..., unused:-unused].unfold(-1, PATCH_FRAMES, 1)
        return Inputs(patches.permute(0, 3, 1, 2, 4).flatten(0, 1), inputs.features)
