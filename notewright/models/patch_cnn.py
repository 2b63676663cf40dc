"""Patch-CNN: the sung pitch, chosen among the peaks of a CFP salience map."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.decoding.singing_grid import CLOCK
from notewright.features.singing import frames_inside
from notewright.features.singing.cfp_maps import salience, singing_cfp
from notewright.features.singing.recording import measure_recording
from notewright.models.base import Model
from notewright.networks.singing.patch_cnn import PATCH_SIZE, patch_cnn
from notewright.types import Activations, Meter, Notes, PitchTrack, Transcription

WINDOW = 2049
HALF_PATCH = PATCH_SIZE // 2
_PATCHES_PER_BATCH = 256


@dataclass(frozen=True)
class Fixed:
    """The paper leaves nothing to choose here."""


@dataclass(frozen=True)
class PatchCnnDecoder:
    voicing_threshold: float = 0.5


class PatchCnnModel(Model):
    paper: ClassVar[str] = "patch_cnn"
    sample_rate = CLOCK.sample_rate
    rows_hz: Tensor

    def __init__(
        self,
        front_end: Fixed = Fixed(),
        network: Fixed = Fixed(),
        decoder: PatchCnnDecoder = PatchCnnDecoder(),
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.cfp, self.network = singing_cfp(WINDOW), patch_cnn().to(memory_format=torch.channels_last)
        self.register_buffer("rows_hz", torch.tensor(self.cfp.settings.centres_hz[:-1]).float(), False)

    def candidates(self, samples: Tensor, inside: Tensor) -> tuple[Tensor, Tensor]:
        """A mask (batch, frames, rows) of the peaks, and every cell's patch, without the outer 12 frames."""
        present = frames_inside(inside, WINDOW)[..., None]
        padded = nn.functional.pad(salience(self.cfp(samples, inside)) * present, (HALF_PATCH, HALF_PATCH))
        patches = padded.unfold(2, PATCH_SIZE, 1).unfold(1, PATCH_SIZE, 1)
        below, cell, above = patches[..., HALF_PATCH - 1 : HALF_PATCH + 2, HALF_PATCH].unbind(-1)
        is_peak = (cell > below) & (cell > above)
        is_peak[..., :HALF_PATCH] = False
        return is_peak, patches

    def forward(self, patches: Tensor) -> Tensor:
        return self.network(patches[:, None])

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        told = (lambda samples: progress(samples / self.sample_rate)) if progress else None
        with self.inference():
            blocks = audio.blocks(self.sample_rate)
            found = measure_recording(blocks, self._best_peaks, WINDOW, self.device, HALF_PATCH, told)
        return {"time_s": CLOCK.time_s(np.arange(len(found["confidence"]))), **found}

    def decode(self, activations: Activations, decoder: Any) -> Transcription:
        confidence = activations["confidence"]
        frequency_hz = np.where(confidence > decoder.voicing_threshold, activations["frequency_hz"], 0.0)
        return Transcription(Notes(), PitchTrack(activations["time_s"], frequency_hz, confidence))

    def _best_peaks(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        is_peak, patches = self.candidates(samples, inside)
        probability = torch.zeros(is_peak.shape, device=self.device)
        batches = patches[is_peak].split(_PATCHES_PER_BATCH)
        probability[is_peak] = torch.cat([self(batch).softmax(1)[:, 1] for batch in batches])
        confidence, row = probability.max(-1)
        return {"frequency_hz": self.rows_hz[row], "confidence": confidence}


MODEL = PatchCnnModel
