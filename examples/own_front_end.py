"""An own front end for the papers that read audio, and one for the attention paper."""

import torch
from torch import Tensor, nn


class PitchSpectrogram(nn.Module):
    """Samples an STFT at log-spaced frequencies. The runner fills in `sample_rate` and `hop`.

    The defaults give the bins of NMP's CQT, so that the paper's network can read them.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: int,
        window: int = 2048,
        lowest_hz: float = 27.5,
        bins_per_octave: int = 36,
        bins: int = 309,
    ) -> None:
        super().__init__()
        self.hop, self.size = hop, window
        centres = lowest_hz * 2 ** (torch.arange(bins) / bins_per_octave) * window / sample_rate
        filters = (1 - (torch.arange(window // 2 + 1) - centres[:, None]).abs()).clamp_min(0)
        # Buffers follow the model to its device. These two need not be stored in checkpoints.
        self.register_buffer("filters", filters, persistent=False)
        self.register_buffer("window", torch.hann_window(window), persistent=False)

    def forward(self, audio: Tensor) -> Tensor:
        """Map (batch, samples) to (batch, bins, samples // hop + 1)."""
        spectrum = torch.stft(audio, self.size, self.hop, window=self.window, return_complex=True).abs()
        return torch.log1p(10 * self.filters @ spectrum) / 8


class LearntBands(nn.Module):
    """For the attention paper, whose front end reads a spectrogram that is already stretched to one tempo."""

    skip = 10
    """The encoder takes one step for this many frames, which is one for each sixteenth."""

    def __init__(self, bins: int, bands: int = 64) -> None:
        super().__init__()
        self.filters = nn.Conv1d(bins, bands, 1)

    def forward(self, magnitudes: Tensor) -> Tensor:
        """Map (batch, bins, frames) to (batch, bands, frames)."""
        return self.filters(torch.log1p(100 * magnitudes))
