"""Transcribes singing to a score, by greedy decoding of overlapping windows of bars."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.errors import NotewrightError
from notewright.models.attention.decoding import (
    LONGEST_VALUE,
    PITCH_END,
    VALUE_END,
    Decoded,
    decode_score,
    meter_arrays,
    periodicity,
    place_symbols,
)
from notewright.models.attention.settings import AttentionDecoderSettings, AttentionFrontEndSettings
from notewright.models.attention.transcriber.stretching import Spectrogram
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Transcription

# In sixteenths. Where a bar is shorter than this, or longer than 16, windows are counted in bars of 16.
_SHORTEST_BAR = 12
# Windows are decoded together up to this many frames, which bounds the memory.
_FRAMES_PER_BATCH = 4096


class AttentionTranscriber(SteppedTranscriber):
    """Runs the encoder-decoder over a recording whose meter is known.

    The step `spectra` computes magnitudes from samples, `encode` encodes a batch of segments, and `advance`
    decodes one more note of each.
    """

    paper = "attention"
    capabilities = Capabilities({"notes", "score"}, meter="required", default_formats=("midi", "musicxml"))
    steps: ClassVar = {"encode": (0, 1), "advance": (0, 1), "spectra": (0,)}
    layout: AttentionFrontEndSettings
    decoder: AttentionDecoderSettings

    @property
    def sample_rate(self) -> int:  # type: ignore[override]
        return self.layout.sample_rate

    def greedy(self, segments: Sequence[np.ndarray]) -> list[Decoded]:
        """Decode segments greedily, each until an end symbol or until its sixteenths are used up."""
        frames = np.array([len(each) for each in segments], np.int64)
        padded = np.stack([np.pad(each, ((0, frames.max() - len(each)), (0, 0))) for each in segments])
        state = self.predict("encode", magnitudes=padded, frames=frames)
        sixteenths = frames // self.layout.frames_per_sixteenth
        running, counts, steps = np.ones(len(frames), bool), np.zeros_like(frames), []
        while running.any():
            state |= self.predict("advance", **state)
            pitch, value = state.pop("pitch"), state.pop("value")
            steps.append((pitch, value, state["alpha"]))
            running &= (pitch != PITCH_END) & (value != VALUE_END) & (counts <= sixteenths)
            counts += running
        pitches, values, alphas = (np.stack(each, axis=1) for each in zip(*steps, strict=True))
        return [
            Decoded(
                pitches[row, :count], values[row, :count], alphas[row, :count, : self.layout.steps(length)]
            )
            for row, (count, length) in enumerate(zip(counts, sixteenths, strict=True))
        ]

    def magnitudes(self, audio: Audio, meter: Meter, start: float = 0) -> Iterator[np.ndarray]:
        """Yield spectra from the sixteenth `start` on, stretched to 150 BPM and scaled to a peak of 1.

        The audio is read twice, first for its peak, so that the memory stays bounded.
        """
        spectrogram = Spectrogram(self.layout, partial(self.predict, "spectra"))
        peak = spectrogram.peak(audio.blocks(self.sample_rate))
        pieces = spectrogram.stretched(audio.blocks(self.sample_rate), meter, start)
        return (piece / peak for piece in pieces)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """Return each sixteenth's level, periodicity and starting pitch symbol, under both timings."""
        if meter is None:
            raise NotewrightError("this model writes note values, so it needs a meter, as --tempo gives")
        bar = meter.sixteenths_per_bar
        if not _SHORTEST_BAR <= bar <= LONGEST_VALUE:
            bar = LONGEST_VALUE
        margin, window = bar // 2, self.decoder.window_bars * bar
        # Windows start on bar lines, the first so early that its margin holds no audio.
        origin = -bar * math.ceil((margin - meter.sixteenths(0)) / bar)
        frames = self.layout.frames_per_sixteenth

        def report(frames_done: int) -> None:
            if progress is not None:
                progress(max(0.0, float(meter.time_s(origin + frames_done / frames))))

        found = run_chunked(
            self.magnitudes(audio, meter, origin),
            Chunking(window * frames, (window - bar) * frames, lead=0, trim=margin, keep=window - bar),
            self._read_windows,
            batch_size=max(1, _FRAMES_PER_BATCH // (window * frames)),
            on_steps=report,
            workers=self.workers,
        )
        sixteenth = origin + margin + np.arange(len(found["level"]))
        return found | {"sixteenth": sixteenth} | meter_arrays(meter)

    def decode(self, activations: Activations, decoder: AttentionDecoderSettings) -> Transcription:
        return decode_score(activations, decoder)

    def _read_windows(self, windows: np.ndarray) -> dict[str, np.ndarray]:
        front_end = self.layout
        by_sixteenth = windows.reshape(len(windows), -1, front_end.frames_per_sixteenth, windows.shape[2])
        sixteenths = by_sixteenth.shape[1]
        by_values, by_attention = place_symbols(self.greedy(list(windows)), sixteenths, front_end)
        return {
            "onsets_by_values": by_values,
            "onsets_by_attention": by_attention,
            "level": by_sixteenth.max(axis=(2, 3)),
            "periodicity": periodicity(by_sixteenth.mean(axis=2), front_end),
        }


TRANSCRIBER = AttentionTranscriber
