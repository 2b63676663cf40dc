"""Singing to a score: the encoder-decoder, run over overlapping windows of bars."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.decoding.quantise import GridNote, from_first_bar, line_of
from notewright.decoding.symbols import LONGEST_VALUE, LOWEST_PITCH, REST
from notewright.errors import NotewrightError
from notewright.features.precision import full_precision
from notewright.features.stretched import AttentionFrontEnd, StackedBands, Stretcher
from notewright.models.base import Model
from notewright.networks.attention import AttentionNetwork, Decoded, EncoderDecoder
from notewright.types import Activations, Meter, Transcription

_HELD = -1
"""On a sixteenth at which no event starts."""
_SHORTEST_BAR = 12
_SILENCE = 10 ** (-55 / 20)
_LEAST_PERIODICITY = 0.25
_LOWEST_HZ, _HIGHEST_HZ = 70, 850
_FRAMES_PER_BATCH = 4096


@dataclass(frozen=True)
class AttentionDecoder:
    """How the symbols of overlapping windows become one score.

    Args:
        window_bars: Bars decoded at a time, 2 to 8. The first and last half bar are only context.
        timing: Within its window an event starts at the sum of the `values` before it, or where its
            `attention` peaks, so that one wrong value does not shift the notes after it.
    """

    window_bars: int = 8
    timing: Literal["values", "attention"] = "values"

    def __post_init__(self) -> None:
        if not 2 <= self.window_bars <= 8:
            raise NotewrightError(f"window_bars must be from 2 to 8, not {self.window_bars}")


class AttentionModel(Model):
    paper = "attention"

    def __init__(
        self, front_end: AttentionFrontEnd, network: AttentionNetwork, decoder: AttentionDecoder
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.sample_rate = front_end.sample_rate
        self.stretcher, self.bands = Stretcher(front_end), StackedBands(front_end)
        self.network = EncoderDecoder(front_end, network)

    def features(self, segments: Sequence[Tensor] | Iterator[Tensor]) -> tuple[Tensor, Tensor]:
        """Stretched magnitudes of any lengths -> a padded batch and each segment's T."""
        with full_precision(self.device):
            stacked = [self.bands(magnitudes) for magnitudes in segments]
        lengths = torch.tensor([len(each) for each in stacked], device=self.device)
        return pad_sequence(stacked, batch_first=True), lengths

    def greedy(self, segments: Sequence[Tensor]) -> list[Decoded]:
        sixteenths = (
            torch.tensor([len(each) for each in segments]) // self.front_end_settings.frames_per_sixteenth
        )
        with self.inference():
            return self.network.greedy(*self.features(segments), most_notes=sixteenths.to(self.device) + 1)

    def magnitudes(self, audio: Audio, tempo_bpm: float, start_s: float = 0.0) -> Iterator[Tensor]:
        """A recording at 150 BPM with a peak of 1, in pieces. It is read twice, to keep memory bounded."""
        peak = self.stretcher.peak(audio.blocks(self.sample_rate))
        return (
            piece / peak
            for piece in self.stretcher.stream(audio.blocks(self.sample_rate), tempo_bpm, start_s)
        )

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """For every sixteenth, the pitch symbol that starts on it under either timing, and how it sounds."""
        if meter is None:
            raise NotewrightError("this model writes note values, so it needs the tempo: give --tempo BPM")
        bar = meter.sixteenths_per_bar
        if not _SHORTEST_BAR <= bar <= LONGEST_VALUE:
            bar = LONGEST_VALUE
        margin, window = bar // 2, self.decoder.window_bars * bar
        # Windows start on bar lines, the first so early that its margin holds no audio.
        origin = -bar * math.ceil((meter.first_downbeat_s / meter.sixteenth_s + margin) / bar)
        origin_s = meter.first_downbeat_s + origin * meter.sixteenth_s
        frames = self.front_end_settings.frames_per_sixteenth

        def report(frames_done: int) -> None:
            if progress is not None:
                progress(max(0.0, origin_s + frames_done / frames * meter.sixteenth_s))

        with self.inference():
            found = run_chunked(
                (piece.cpu().numpy() for piece in self.magnitudes(audio, meter.tempo_bpm, origin_s)),
                Chunking(window * frames, (window - bar) * frames, lead=0, trim=margin, keep=window - bar),
                self._predict,
                batch_size=max(1, _FRAMES_PER_BATCH // (window * frames)),
                on_steps=report,
            )
        sixteenth = origin + margin + np.arange(len(found["level"]))
        described = np.array([meter.tempo_bpm, *meter.time_signature, meter.first_downbeat_s])
        return found | {"sixteenth": sixteenth, "meter": described}

    def decode(self, activations: Activations, decoder: AttentionDecoder) -> Transcription:
        tempo_bpm, beats, unit, first_downbeat_s = activations["meter"].tolist()
        meter = Meter(tempo_bpm, (int(beats), int(unit)), first_downbeat_s)
        # The paper's training never shows the network a silent segment, so it is not asked about silence.
        symbols = np.where(activations["level"] < _SILENCE, REST, activations[f"onsets_by_{decoder.timing}"])
        # Room tone alone is scaled up to a singer's level, where the network would hear notes in it.
        if activations["periodicity"].max(initial=0) < _LEAST_PERIODICITY:
            symbols[:] = REST
        onsets = np.flatnonzero(symbols != _HELD)
        starts = activations["sixteenth"][onsets].tolist()
        lengths = np.diff(onsets, append=len(symbols)).tolist()
        grid = [
            GridNote(start, start + length, LOWEST_PITCH + symbol)
            for start, length, symbol in zip(starts, lengths, symbols[onsets].tolist(), strict=True)
            if symbol != REST
        ]
        score = line_of(*from_first_bar(grid, meter))
        return Transcription(score.notes(), score=score)

    def _predict(self, windows: np.ndarray) -> dict[str, np.ndarray]:
        front_end = self.front_end_settings
        by_sixteenth = windows.reshape(len(windows), -1, front_end.frames_per_sixteenth, windows.shape[2])
        sixteenths = by_sixteenth.shape[1]
        by_values, by_attention = np.full((2, len(windows), sixteenths + 1), _HELD, np.int8)
        for row, decoded in enumerate(self.greedy(list(torch.from_numpy(windows).to(self.device)))):
            pitch, value, attention = (each.cpu().numpy() for each in decoded)
            summed = np.cumsum([0, *(value + 1)])
            by_values[row, summed.clip(0, sixteenths)] = [*pitch, REST]
            peaks = np.rint((attention.argmax(axis=1) - 1) / front_end.steps_per_sixteenth).astype(int)
            end = peaks[-1] + value[-1] + 1 if len(peaks) else 0
            by_attention[row, np.clip([*peaks, end], 0, sixteenths)] = [*pitch, REST]
        return {
            "onsets_by_values": by_values,
            "onsets_by_attention": by_attention,
            "level": by_sixteenth.max(axis=(2, 3)),
            "periodicity": _periodicity(by_sixteenth.mean(axis=2), front_end),
        }


def _periodicity(magnitudes: np.ndarray, front_end: AttentionFrontEnd) -> np.ndarray:
    """The highest autocorrelation at a sung period: near 0 for noise, towards 1 for harmonics."""
    above_rumble = np.fft.rfftfreq(front_end.window, 1 / front_end.sample_rate) >= _LOWEST_HZ
    correlation = np.fft.irfft(magnitudes * above_rumble)
    periods = slice(front_end.sample_rate // _HIGHEST_HZ, front_end.sample_rate // _LOWEST_HZ)
    return correlation[..., periods][..., : front_end.window // 3].max(axis=-1) / (
        correlation[..., 0] + 1e-12
    )


MODEL = AttentionModel
