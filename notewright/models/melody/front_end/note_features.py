"""What the melody's note network reads: the spectrum on and off the f0's harmonics, and how the f0 moves."""

import math

import torch
from torch import Tensor, nn

from notewright.dsp.fourier import power_spectrum
from notewright.models.melody.settings import LOOK_FRAMES
from notewright.models.singing.front_end import Inputs
from notewright.models.singing.front_end.harmonic_pitch import BIN_HZ
from notewright.models.singing.front_end.mel_maps import MOTIONS, mel_filters, pitch_motion
from notewright.models.singing.settings import CLOCK, SPAN

BANDS, _VIEWS, _HARMONICS = 40, 6, 12
# The columns of a frame's cues. The f0 network's traits take the rest.
VOICING, PEAK, PEAK_MIDI, PITCH_MIDI = range(4)
BAND_LEVELS = slice(4, 4 + _VIEWS * BANDS)
HARMONIC_LEVELS = slice(BAND_LEVELS.stop, BAND_LEVELS.stop + 4 * _HARMONICS)
TRAITS = slice(HARMONIC_LEVELS.stop, None)
_LONG, _SHORT = 768, 320
_SILENT, _QUIETEST_REFERENCE, _FLOOR = 1e-20, math.log(1e-12), 1e-7
# Levels are relative to the loudest frame nearby, so that the gain plays no part.
_LOUDEST_WITHIN, _LEVEL_SMOOTHING = 75, 15


class NoteCues(nn.Module):
    """`forward` is costly and depends on no crop, so training keeps its result. `inputs` scales that."""

    channels, rows = _VIEWS, BANDS
    reach = _LOUDEST_WITHIN + _LEVEL_SMOOTHING
    long_window: Tensor
    short_window: Tensor
    filters: Tensor

    def __init__(self, traits: int) -> None:
        super().__init__()
        self.curves = 6 + MOTIONS + 4 * _HARMONICS + traits
        self.register_buffer("long_window", torch.hann_window(_LONG), persistent=False)
        self.register_buffer("short_window", 2 * torch.hann_window(_SHORT), persistent=False)
        self.register_buffer("filters", torch.from_numpy(mel_filters(BANDS)).float(), persistent=False)

    def forward(self, samples: Tensor, line: Tensor, traits: Tensor) -> Tensor:
        """Cues (batch, frames, columns) from their first four columns, and from samples with margins.

        The f0's comb is also laid on an earlier and a later spectrum: a new note was not there before.
        """
        frames = samples.unfold(-1, SPAN, CLOCK.hop)
        spectra = power_spectrum(_middle(frames, _LONG) * self.long_window, SPAN)
        now = spectra[:, LOOK_FRAMES:-LOOK_FRAMES]
        before, after = spectra[:, : -2 * LOOK_FRAMES], spectra[:, 2 * LOOK_FRAMES :]
        f0_hz = 440 * 2 ** ((line[..., PITCH_MIDI : PITCH_MIDI + 1] - 69) / 12)
        bins_hz = torch.arange(SPAN // 2 + 1, device=samples.device) * BIN_HZ
        distance_hz = (bins_hz - (bins_hz / f0_hz).round().clamp_min(1) * f0_hz).abs()
        comb = (1.5 - distance_hz / torch.minimum(18 + 0.008 * bins_hz, f0_hz / 4)).clamp(0, 1)
        bands = [each @ self.filters for each in (now * comb, now * (1 - comb), before * comb, after * comb)]
        for shift in -CLOCK.hop // 4, CLOCK.hop // 4:
            short = _middle(frames[:, LOOK_FRAMES:-LOOK_FRAMES], _SHORT, shift) * self.short_window
            bands.append(power_spectrum(short, SPAN // 2) @ self.filters[::2])
        numbers = torch.arange(1, _HARMONICS + 1, device=samples.device)
        on, between = (((numbers - x) * f0_hz / BIN_HZ).round().long().clamp(max=SPAN // 2) for x in (0, 0.5))
        harmonics = [now.gather(2, on), now.gather(2, between), before.gather(2, on), after.gather(2, on)]
        return torch.cat([line, (torch.cat(bands + harmonics, dim=2) + _SILENT).log(), traits], dim=2)

    def inputs(self, cues: Tensor, present: Tensor) -> Inputs:
        """`present` (batch, frames) is 0 on padding, which the network sees as zeros."""
        voice, rest = (power * present for power in powers(cues))
        level = (voice + rest + _SILENT).log().clamp_min(_QUIETEST_REFERENCE)[:, None]
        loudest = nn.functional.max_pool1d(level, 2 * _LOUDEST_WITHIN + 1, 1, _LOUDEST_WITHIN)
        reference = nn.functional.avg_pool1d(
            loudest, 2 * _LEVEL_SMOOTHING + 1, 1, _LEVEL_SMOOTHING, count_include_pad=False
        ).mT
        levels = (cues[..., BAND_LEVELS.start : HARMONIC_LEVELS.stop] - reference).clamp(math.log(_FLOOR), 2)
        levels = (levels / 3 + 2.3) * present[..., None]
        maps = levels[..., : _VIEWS * BANDS].unflatten(2, (_VIEWS, BANDS))
        voicing, peak, pitch_midi = cues[..., VOICING], cues[..., PEAK], cues[..., PITCH_MIDI]
        certainty = peak / voicing.clamp_min(1e-3)
        curves = [
            2 * voicing - 1,
            voicing_odds(cues) / 3,
            3 * certainty - 1,
            (pitch_midi - 60) / 12,
            2 * voice / (voice + rest + _SILENT) - 1,
            torch.ones_like(voicing),
            *pitch_motion(pitch_midi, (4 * voicing).clamp(max=1).sqrt() * present),
        ]
        traits = cues[..., TRAITS]
        # asinh, which the exporter lacks.
        traits = traits.sign() * (traits.abs() + (traits * traits + 1).sqrt()).log() / 2
        joined = torch.cat([torch.stack(curves, dim=2), levels[..., _VIEWS * BANDS :], traits], dim=2)
        return Inputs(maps.permute(0, 2, 3, 1), (joined * present[..., None]).mT)


def powers(cues: Tensor) -> tuple[Tensor, Tensor]:
    """Each frame's power on the f0's harmonics, and off them."""
    both = cues[..., BAND_LEVELS.start : BAND_LEVELS.start + 2 * BANDS].exp()
    return both[..., :BANDS].sum(dim=2), both[..., BANDS:].sum(dim=2)


def voicing_odds(cues: Tensor) -> Tensor:
    """The log odds of a voice, as the f0 network alone has them."""
    voicing = cues[..., VOICING].clamp(1e-3, 1 - 1e-3)
    return (voicing / (1 - voicing)).log()


def _middle(frames: Tensor, size: int, shift: int = 0) -> Tensor:
    start = (SPAN - size) // 2 + shift
    return frames[..., start : start + size]
