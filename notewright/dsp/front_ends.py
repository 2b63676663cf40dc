"""nnAudio's mel spectrogram, CQT and VQT as front ends for a network of one's own.

Each maps audio (batch, samples) to log power (batch, bins, samples // hop + 1), with frame t centred on
sample t * hop. Silence is 0 and a power of 1 is 1. No clip is scaled by its own level, so chunks join.

A checkpoint may name any class defined here without `--trust`, so no argument may be a path or code.
"""

import math

import torch
from nnAudio import features
from torch import Tensor, nn
from torch.nn.functional import pad

from notewright.dsp.fourier import power_spectrum
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError

# The logarithm flattens out below this power: -80 dB.
_FLOOR = 1e-8
# The default mel window is the power of two nearest to this, which separates the harmonics of a low voice.
_WINDOW_S = 0.09
# The default top bin stays below this share of the sample rate, so that its band lies below Nyquist.
_HIGHEST_SHARE = 0.45
# A hop that needs more shifted transforms than this is refused as too slow.
_MOST_SHIFTS = 16


class LogMel(nn.Module):
    """nnAudio's mel spectrogram, with Slaney's filters as in librosa.

    Args:
        sample_rate: Of the audio, in Hz.
        hop: Samples from one frame to the next.
        bins: The number of mel bands.
        window: The Hann window, an even number of samples. Default: the power of two nearest to 90 ms.
        lowest_hz: The lower edge of the first band.
        highest_hz: The upper edge of the last band. Default: half the sample rate.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: int,
        bins: int = 128,
        window: int | None = None,
        lowest_hz: float = 27.5,
        highest_hz: float | None = None,
    ) -> None:
        super().__init__()
        window = 2 ** round(math.log2(_WINDOW_S * sample_rate)) if window is None else window
        highest_hz = sample_rate / 2 if highest_hz is None else highest_hz
        if bins < 1 or window < 2 or window % 2 or not 0 <= lowest_hz < highest_hz <= sample_rate / 2:
            raise NotewrightError(
                f"LogMel needs bins above 0, an even window, and a range that rises from 0 Hz or more to "
                f"{sample_rate / 2:g} Hz or less"
            )
        self.hop, self.window = hop, window
        self.transform = features.MelSpectrogram(
            sample_rate,
            window,
            n_mels=bins,
            hop_length=hop,
            center=False,
            fmin=lowest_hz,
            fmax=highest_hz,
            verbose=False,
        )
        _keep_out_of_checkpoints(self.transform)

    def forward(self, audio: Tensor) -> Tensor:
        with full_precision(audio.device):
            padded = pad(audio.float(), (self.window // 2, self.window // 2))
            if not torch.jit.is_tracing():
                return _logarithm(self.transform(padded))
            # nnAudio's kernels would add 17 MB to an export at a window of 2,048.
            frames = padded.unfold(1, self.window, self.hop) * self.transform.stft.window_mask.flatten()
            return _logarithm(self.transform.mel_basis @ power_spectrum(frames, self.window).transpose(1, 2))


class LogVqt(nn.Module):
    """nnAudio's variable-Q transform, whose low bins have shorter windows than a CQT's.

    Args:
        sample_rate: Of the audio, in Hz.
        hop: Samples from one frame to the next.
        bins: Default: as many whole octaves as the sample rate allows.
        bins_per_octave: 36 is three a semitone.
        lowest_hz: The centre of the first bin. The default is A0, a piano's lowest key.
        gamma: Added to every bin's bandwidth, in Hz.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: int,
        bins: int | None = None,
        bins_per_octave: int = 36,
        lowest_hz: float = 27.5,
        gamma: float = 5.0,
    ) -> None:
        super().__init__()
        name = type(self).__name__
        if bins_per_octave < 1 or not 0 < lowest_hz < sample_rate / 8 or not gamma >= 0:
            raise NotewrightError(
                f"{name} needs bins_per_octave above 0, lowest_hz between 0 and {sample_rate / 8:g}, "
                "and no negative gamma"
            )
        octaves_below_nyquist = math.log2(sample_rate / 2 / lowest_hz)
        if bins is None:
            bins = bins_per_octave * int(math.log2(_HIGHEST_SHARE * sample_rate / lowest_hz))
        if not bins_per_octave <= bins <= (most := int(bins_per_octave * octaves_below_nyquist)):
            raise NotewrightError(f"{name} can have from {bins_per_octave} to {most} bins here, not {bins}")
        # nnAudio halves the hop with each octave. Where ours cannot be halved so often, a multiple of it is
        # used on several shifted copies of the audio.
        self.hop, self.stride = hop, math.lcm(hop, 2 ** (math.ceil(bins / bins_per_octave) - 1))
        if self.stride > _MOST_SHIFTS * hop:
            raise NotewrightError(f"{name} cannot span so many octaves at a hop of {hop}: give fewer bins")
        self.transform = self._transform(
            gamma,
            sr=sample_rate,
            hop_length=self.stride,
            fmin=lowest_hz,
            n_bins=bins,
            bins_per_octave=bins_per_octave,
            pad_mode="constant",
            # With it, nnAudio's VQT makes its kernels for the wrong rate.
            earlydownsample=False,
            output_format="Complex",
            verbose=False,
        )
        _keep_out_of_checkpoints(self.transform)

    def _transform(self, gamma: float, **arguments: object) -> nn.Module:
        return features.VQT(gamma=gamma, **arguments)

    def forward(self, audio: Tensor) -> Tensor:
        samples, shifts = audio.shape[1], self.stride // self.hop
        # A whole number of strides gives every octave the same frames, which the VQT would otherwise stretch.
        length = (samples // self.stride + 2) * self.stride
        with full_precision(audio.device):
            padded = pad(audio.float(), (self.stride, 2 * self.stride))
            copies = [padded[:, shift * self.hop : shift * self.hop + length] for shift in range(shifts)]
            power = torch.stack([self.transform(copy).square().sum(dim=3) for copy in copies], dim=3)
            return _logarithm(power.flatten(2)[:, :, shifts : shifts + samples // self.hop + 1])


class LogCqt(LogVqt):
    """nnAudio's constant-Q transform, `CQT2010v2`.

    Args:
        sample_rate: Of the audio, in Hz.
        hop: Samples from one frame to the next.
        bins: Default: as many whole octaves as the sample rate allows.
        bins_per_octave: 36 is three a semitone.
        lowest_hz: The centre of the first bin. The default is A0, a piano's lowest key.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: int,
        bins: int | None = None,
        bins_per_octave: int = 36,
        lowest_hz: float = 27.5,
    ) -> None:
        super().__init__(sample_rate, hop, bins, bins_per_octave, lowest_hz, gamma=0.0)

    def _transform(self, gamma: float, **arguments: object) -> nn.Module:
        return features.CQT2010v2(**arguments)


def _logarithm(power: Tensor) -> Tensor:
    return (power / _FLOOR + 1).log() / -math.log(_FLOOR)


def _keep_out_of_checkpoints(transform: nn.Module) -> None:
    """Make nnAudio's kernels non-persistent: they follow from the settings, and are large."""
    for module in transform.modules():
        for name, kernel in list(module.named_buffers(recurse=False)):
            module.register_buffer(name, kernel, persistent=False)
