"""Computes a cheap input for the compact network: log-mel at two window lengths, and pitch movement."""

import numpy as np
import torch
from torch import Tensor, nn

from notewright.models.singing.front_end import Inputs
from notewright.models.singing.front_end.harmonic_pitch import BIN_HZ, HarmonicPitch
from notewright.models.singing.settings import SPAN

# The range of the mel bands.
_LOWEST_HZ, _HIGHEST_HZ = 50.0, 7600.0
# Added to the relative power before the logarithm: -70 dB.
_FLOOR = 1e-7
# Levels are relative to the loudest frame within this many frames, so that neither the gain nor a distant
# bang matters.
_LOUDEST_WITHIN = 100
# That reference level is averaged over this many frames to each side.
_LEVEL_SMOOTHING = 20
# A frame's pitch is compared with the pitches this many frames before and after it.
_STEPS = (1, 2, 4)
# The mean pitches of stretches this long, before and after a frame, are compared too.
_STRETCHES = (3, 6, 10)
MOTION_FEATURES = 2 * (2 * len(_STEPS) + len(_STRETCHES))


class MelMaps(nn.Module):
    """Computes log-mel maps, and per-frame features of loudness, pitch strength and pitch movement."""

    channels, rows = 2, 80
    frame_features = 2 + MOTION_FEATURES
    reach = _LOUDEST_WITHIN + _LEVEL_SMOOTHING
    filters: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.pitch = HarmonicPitch()
        self.register_buffer("filters", torch.from_numpy(mel_filters(self.rows)).float(), persistent=False)

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        spectra = self.pitch.spectra(samples)
        return {"mel": spectra @ self.filters, **self.pitch(spectra)}

    def statistics(self, measured: dict[str, Tensor], present: Tensor) -> None:
        """Return nothing, since these features do not depend on the whole recording."""

    def forward(
        self, measured: dict[str, Tensor], present: Tensor, statistics: Tensor | None = None
    ) -> Inputs:
        mel = measured["mel"]
        level = mel[:, :, 0].sum(-1)[:, None].clamp_min(1e-12)
        loudest = nn.functional.max_pool1d(level, 2 * _LOUDEST_WITHIN + 1, 1, _LOUDEST_WITHIN)
        reference = nn.functional.avg_pool1d(
            loudest, 2 * _LEVEL_SMOOTHING + 1, 1, _LEVEL_SMOOTHING, count_include_pad=False
        )
        # The factors and offsets here only bring each feature to about -1 to 1.
        maps = (mel / reference[:, 0, :, None, None] + _FLOOR).log() / 4 + 2.5
        loudness = (level / reference).pow(0.25)[:, 0]
        # Hum and echoes in the pauses have a pitch too, but not one to follow.
        reliability = ((measured["strength"] - 0.15) / 0.2).clamp(0, 1) * (8 * loudness).clamp(max=1)
        features = [
            4 * measured["strength"] - 1,
            2 * loudness - 1,
            *pitch_motion(measured["pitch_midi"], reliability),
        ]
        return Inputs(maps.permute(0, 2, 3, 1), torch.stack(features, dim=1))


def pitch_motion(pitch_midi: Tensor, reliability: Tensor) -> list[Tensor]:
    """Return the signed and unsigned intervals to nearby frames, and between the stretches on either side.

    Pitches are points on a circle of one octave, so that the tracker's octave errors are no steps.
    """
    reach, angle = max(_STRETCHES), pitch_midi * (2 * np.pi / 12)
    points = torch.stack([reliability * angle.cos(), reliability * angle.sin()])
    around = nn.functional.pad(points, (reach, reach)).unfold(-1, 2 * reach + 1, 1)
    signed = [_interval(points, around[..., reach + step]) for step in _STEPS]
    signed += [_interval(around[..., reach - step], points) for step in _STEPS]
    for size in _STRETCHES:
        before, after = around[..., reach - size : reach], around[..., reach + 1 : reach + 1 + size]
        signed.append(_interval(before.mean(-1), after.mean(-1)))
    return signed + [interval.abs() for interval in signed]


def _interval(start: Tensor, end: Tensor) -> Tensor:
    """Return the interval between two pitches given as points (x, y), squashed and scaled by their norms."""
    along, across = (start * end).sum(0), start[0] * end[1] - start[1] * end[0]
    weight = start.square().sum(0).sqrt() * end.square().sum(0).sqrt()
    # ONNX's atan2 is undefined where `along` is 0.
    semitones = torch.atan2(across, torch.where(along == 0, 1e-30, along)) * (12 / (2 * np.pi))
    return 2 * weight * torch.tanh(semitones / 1.5)


def mel_filters(rows: int) -> np.ndarray:
    """Return triangular mel filters (bins, rows), each with a peak of 1."""
    edges = np.geomspace(700 + _LOWEST_HZ, 700 + _HIGHEST_HZ, rows + 2) - 700
    bins_hz = np.arange(SPAN // 2 + 1) * BIN_HZ
    return np.stack([np.interp(bins_hz, edges[row : row + 3], [0, 1, 0]) for row in range(rows)], axis=1)
