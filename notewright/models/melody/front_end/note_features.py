"""Computes the note network's input: the spectrum on and off the f0's harmonics, and the f0's movement."""

import math

import torch
from torch import Tensor, nn

from notewright.dsp.fourier import power_spectrum
from notewright.models.melody.settings import LOOK_FRAMES, NOTE_CLOCK
from notewright.models.singing.front_end import Inputs
from notewright.models.singing.front_end.harmonic_pitch import BIN_HZ
from notewright.models.singing.front_end.mel_maps import MOTION_FEATURES, mel_filters, pitch_motion
from notewright.models.singing.settings import SPAN

# Mel bands in each map.
BANDS = 40
# The maps are the spectrum on the harmonics and off them, an earlier and a later spectrum on them, and two
# short-window spectra.
_MAPS = 6
# This many harmonics also have their own levels among the features.
_HARMONICS = 12
# The columns of a frame's features. The f0 network's embedding takes the rest.
VOICING, PEAK, PEAK_MIDI, PITCH_MIDI = range(4)
BAND_LEVELS = slice(4, 4 + _MAPS * BANDS)
HARMONIC_LEVELS = slice(BAND_LEVELS.stop, BAND_LEVELS.stop + 4 * _HARMONICS)
EMBEDDING = slice(HARMONIC_LEVELS.stop, None)
# Window lengths in samples: the long one resolves harmonics, the short one consonants.
_LONG, _SHORT = 768, 320
# Added to powers, so that silence has a logarithm.
_SILENT = 1e-20
# The reference level never falls below this, so that silence is not scaled up.
_QUIETEST_REFERENCE = math.log(1e-12)
# Powers are clipped at this share of the reference: -70 dB.
_FLOOR = 1e-7
# Levels are relative to the loudest frame within this many frames, so that the gain plays no part.
_LOUDEST_WITHIN = 75
# That reference level is averaged over this many frames to each side.
_LEVEL_SMOOTHING = 15


class NoteFeatures(nn.Module):
    """Computes the note network's input in two stages.

    `forward` is costly and does not depend on the crop, so training caches its result. `inputs` scales a crop
    of that result.
    """

    channels, rows = _MAPS, BANDS
    reach = _LOUDEST_WITHIN + _LEVEL_SMOOTHING
    long_window: Tensor
    short_window: Tensor
    filters: Tensor

    def __init__(self, embedding_size: int) -> None:
        super().__init__()
        self.frame_features = 6 + MOTION_FEATURES + 4 * _HARMONICS + embedding_size
        self.register_buffer("long_window", torch.hann_window(_LONG), persistent=False)
        self.register_buffer("short_window", 2 * torch.hann_window(_SHORT), persistent=False)
        self.register_buffer("filters", torch.from_numpy(mel_filters(BANDS)).float(), persistent=False)

    def forward(self, samples: Tensor, f0: Tensor, embedding: Tensor) -> Tensor:
        """Return the features (batch, frames, columns). `f0` is their first four columns.

        `samples` has margins. The f0's harmonics are also measured in an earlier and a later spectrum, which
        shows whether a note has just begun or is about to end.
        """
        frames = samples.unfold(-1, SPAN, NOTE_CLOCK.hop)
        spectra = power_spectrum(_middle(frames, _LONG) * self.long_window, SPAN)
        now = spectra[:, LOOK_FRAMES:-LOOK_FRAMES]
        before, after = spectra[:, : -2 * LOOK_FRAMES], spectra[:, 2 * LOOK_FRAMES :]
        f0_hz = 440 * 2 ** ((f0[..., PITCH_MIDI : PITCH_MIDI + 1] - 69) / 12)
        bins_hz = torch.arange(SPAN // 2 + 1, device=samples.device) * BIN_HZ
        distance_hz = (bins_hz - (bins_hz / f0_hz).round().clamp_min(1) * f0_hz).abs()
        comb = (1.5 - distance_hz / torch.minimum(18 + 0.008 * bins_hz, f0_hz / 4)).clamp(0, 1)
        bands = [each @ self.filters for each in (now * comb, now * (1 - comb), before * comb, after * comb)]
        for shift in -NOTE_CLOCK.hop // 4, NOTE_CLOCK.hop // 4:
            short = _middle(frames[:, LOOK_FRAMES:-LOOK_FRAMES], _SHORT, shift) * self.short_window
            bands.append(power_spectrum(short, SPAN // 2) @ self.filters[::2])
        numbers = torch.arange(1, _HARMONICS + 1, device=samples.device)
        on, between = (((numbers - x) * f0_hz / BIN_HZ).round().long().clamp(max=SPAN // 2) for x in (0, 0.5))
        harmonics = [now.gather(2, on), now.gather(2, between), before.gather(2, on), after.gather(2, on)]
        return torch.cat([f0, (torch.cat(bands + harmonics, dim=2) + _SILENT).log(), embedding], dim=2)

    def inputs(self, features: Tensor, present: Tensor) -> Inputs:
        """Scale the features to about -1 to 1. `present` (batch, frames) is 0 on padding, which becomes 0."""
        voice, rest = (power * present for power in powers(features))
        level = (voice + rest + _SILENT).log().clamp_min(_QUIETEST_REFERENCE)[:, None]
        loudest = nn.functional.max_pool1d(level, 2 * _LOUDEST_WITHIN + 1, 1, _LOUDEST_WITHIN)
        reference = nn.functional.avg_pool1d(
            loudest, 2 * _LEVEL_SMOOTHING + 1, 1, _LEVEL_SMOOTHING, count_include_pad=False
        ).mT
        levels = (features[..., BAND_LEVELS.start : HARMONIC_LEVELS.stop] - reference).clamp(
            math.log(_FLOOR), 2
        )
        levels = (levels / 3 + 2.3) * present[..., None]
        maps = levels[..., : _MAPS * BANDS].unflatten(2, (_MAPS, BANDS))
        voicing, peak, pitch_midi = features[..., VOICING], features[..., PEAK], features[..., PITCH_MIDI]
        certainty = peak / voicing.clamp_min(1e-3)
        curves = [
            2 * voicing - 1,
            voicing_odds(features) / 3,
            3 * certainty - 1,
            (pitch_midi - 60) / 12,
            2 * voice / (voice + rest + _SILENT) - 1,
            torch.ones_like(voicing),
            *pitch_motion(pitch_midi, (4 * voicing).clamp(max=1).sqrt() * present),
        ]
        embedding = features[..., EMBEDDING]
        # asinh, which the exporter lacks.
        embedding = embedding.sign() * (embedding.abs() + (embedding * embedding + 1).sqrt()).log() / 2
        joined = torch.cat([torch.stack(curves, dim=2), levels[..., _MAPS * BANDS :], embedding], dim=2)
        return Inputs(maps.permute(0, 2, 3, 1), (joined * present[..., None]).mT)


def powers(features: Tensor) -> tuple[Tensor, Tensor]:
    """Return each frame's power on the f0's harmonics, and off them."""
    both = features[..., BAND_LEVELS.start : BAND_LEVELS.start + 2 * BANDS].exp()
    return both[..., :BANDS].sum(dim=2), both[..., BANDS:].sum(dim=2)


def voicing_odds(features: Tensor) -> Tensor:
    """Return the f0 network's log odds that a frame is voiced."""
    voicing = features[..., VOICING].clamp(1e-3, 1 - 1e-3)
    return (voicing / (1 - voicing)).log()


def _middle(frames: Tensor, size: int, shift: int = 0) -> Tensor:
    start = (SPAN - size) // 2 + shift
    return frames[..., start : start + size]
