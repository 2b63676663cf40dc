"""A pitch tracker for one voice that needs no training, after SWIPE' (Camacho and Harris, 2008).

Each candidate's strength is the cosine between the square root of the spectrum and a comb with teeth on the
first and the prime harmonics, which leaves subharmonics little to match.
"""

import numpy as np
import torch
from torch import Tensor, nn

from notewright.dsp.fourier import power_spectrum
from notewright.models.singing.settings import CLOCK, SPAN
from notewright.types import midi_to_hz

BIN_HZ = CLOCK.sample_rate / SPAN
# The candidate pitches, and their spacing in semitones.
_LOWEST_MIDI, _HIGHEST_MIDI, _STEP = 35.0, 90.0, 0.25
# Only the spectrum below 5 kHz is compared with the combs.
_BINS = round(5000 / BIN_HZ)
# The harmonics on which a comb has teeth: the first, and the primes.
_TEETH = (1, 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
# Over the octave above this, the short window takes over from the long one.
_HANDOVER_HZ = 220.0
# The ERB scale is the logarithm of the frequency plus this.
_ERB_OFFSET_HZ = 229.0


class HarmonicPitch(nn.Module):
    """Finds each frame's pitch as the comb that best matches its spectrum."""

    windows: Tensor
    combs: Tensor
    density: Tensor

    def __init__(self) -> None:
        super().__init__()
        short = nn.functional.pad(torch.hann_window(SPAN // 2), (SPAN // 4, SPAN // 4))
        self.register_buffer("windows", torch.stack([torch.hann_window(SPAN), 2 * short]), persistent=False)
        for name, values in zip(("combs", "density"), _combs(), strict=True):
            self.register_buffer(name, torch.from_numpy(values).float(), persistent=False)

    def spectra(self, samples: Tensor) -> Tensor:
        """Return the power spectra under the long and the short window: (batch, frames, 2, bins)."""
        frames = samples.unfold(-1, SPAN, CLOCK.hop)
        return power_spectrum((frames - frames.mean(-1, keepdim=True))[:, :, None] * self.windows, SPAN)

    def forward(self, spectra: Tensor) -> dict[str, Tensor]:
        """Return each frame's best `pitch_midi`, voiced or not, and its `strength`, which ignores gain."""
        loudness = spectra[..., :_BINS].sqrt().sqrt_()
        loudness /= (loudness.square() @ self.density).sqrt().clamp_min(1e-12)[..., None]
        strengths = loudness.flatten(2) @ self.combs
        # Only true peaks count: rumble slopes up to the lowest candidate without being a pitch.
        inner = strengths[..., 1:-1]
        strength, best = (inner * (inner >= strengths[..., :-2].maximum(strengths[..., 2:]))).max(-1, True)
        below, peak, above = strengths.gather(-1, best + torch.arange(3, device=best.device)).unbind(-1)
        between = (0.5 * (above - below) / (2 * peak - below - above).clamp_min(1e-9)).clamp(-0.5, 0.5)
        pitch_midi = _LOWEST_MIDI + _STEP * (best[..., 0] + 1 + between)
        return {"pitch_midi": pitch_midi, "strength": strength[..., 0].relu()}


def _combs() -> tuple[np.ndarray, np.ndarray]:
    """Return the combs (2 * bins, candidates), and each bin's weight on the ERB scale."""
    bins_hz = np.arange(_BINS)[:, None] * BIN_HZ
    candidates_hz = midi_to_hz(np.arange(_LOWEST_MIDI, _HIGHEST_MIDI, _STEP))
    harmonic = bins_hz / candidates_hz
    # A valley counts half for each tooth beside it.
    lobes = sum(
        0.5 * (abs(harmonic - tooth) < 0.25) + 0.5 * (abs(harmonic - tooth) < 0.75) for tooth in _TEETH
    )
    combs = lobes * np.cos(2 * np.pi * harmonic) / np.sqrt(bins_hz + 1)
    density = 1 / (bins_hz + _ERB_OFFSET_HZ)
    combs *= density / np.sqrt((combs.clip(min=0) ** 2 * density).sum(0))
    short_share = np.log2(candidates_hz / _HANDOVER_HZ).clip(0, 1)
    return np.concatenate([combs * (1 - short_share), combs * short_share]), density[:, 0]
