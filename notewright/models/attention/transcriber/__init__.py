"""Singing to a score: greedy decoding of overlapping windows of bars, and their joining."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, run_chunked
from notewright.errors import NotewrightError
from notewright.models.attention.decoding import LONGEST_VALUE, LOWEST_PITCH, PITCH_END, REST, VALUE_END
from notewright.models.attention.settings import AttentionDecoderSettings, AttentionFrontEndSettings
from notewright.models.attention.transcriber.stretching import Spectrogram
from notewright.models.stepped import SteppedTranscriber
from notewright.sheets.quantise import GridNote, from_first_bar, line_of
from notewright.types import Activations, Meter, Transcription

_HELD = -1
"""On a sixteenth at which no event starts."""
_SHORTEST_BAR = 12
_SILENCE = 10 ** (-55 / 20)
_LEAST_PERIODICITY = 0.25
_LOWEST_HZ, _HIGHEST_HZ = 70, 850
_FRAMES_PER_BATCH = 4096
_METER_CHANGES = "beats_s", "bar_beats"


class Decoded(NamedTuple):
    """One segment's symbols without the end step, and their attention (N, T)."""

    pitch: np.ndarray
    value: np.ndarray
    attention: np.ndarray


class AttentionTranscriber(SteppedTranscriber):
    """The step `spectra` reads samples, `encode` a batch of segments, and `advance` gives a note of each."""

    paper = "attention"
    steps: ClassVar = {"encode": (0, 1), "advance": (0, 1), "spectra": (0,)}
    layout: AttentionFrontEndSettings
    decoder: AttentionDecoderSettings

    @property
    def sample_rate(self) -> int:  # type: ignore[override]
        return self.layout.sample_rate

    def greedy(self, segments: Sequence[np.ndarray]) -> list[Decoded]:
        """Feed back the likeliest symbols until either is an end symbol, or the sixteenths are used up."""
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
        """From the sixteenth `start`, at 150 BPM and with a peak of 1. Reading twice keeps memory bounded."""
        spectrogram = Spectrogram(self.layout, partial(self.predict, "spectra"))
        peak = spectrogram.peak(audio.blocks(self.sample_rate))
        pieces = spectrogram.stretched(audio.blocks(self.sample_rate), meter, start)
        return (piece / peak for piece in pieces)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """For every sixteenth, the pitch symbol that starts on it under either timing, and how it sounds."""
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
        described = np.array([meter.tempo_bpm, *meter.time_signature, meter.first_downbeat_s])
        changes = {name: np.array(values) for name in _METER_CHANGES if (values := getattr(meter, name))}
        return found | changes | {"sixteenth": sixteenth, "meter": described}

    def decode(self, activations: Activations, decoder: AttentionDecoderSettings) -> Transcription:
        tempo_bpm, beats, unit, first_downbeat_s = activations["meter"].tolist()
        changes = {name: tuple(activations[name].tolist()) for name in _METER_CHANGES if name in activations}
        meter = Meter(tempo_bpm, (int(beats), int(unit)), first_downbeat_s, **changes)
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

    def _read_windows(self, windows: np.ndarray) -> dict[str, np.ndarray]:
        front_end = self.layout
        by_sixteenth = windows.reshape(len(windows), -1, front_end.frames_per_sixteenth, windows.shape[2])
        sixteenths = by_sixteenth.shape[1]
        by_values, by_attention = np.full((2, len(windows), sixteenths + 1), _HELD, np.int8)
        for row, (pitch, value, attention) in enumerate(self.greedy(list(windows))):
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


def _periodicity(magnitudes: np.ndarray, front_end: AttentionFrontEndSettings) -> np.ndarray:
    """The highest autocorrelation at a sung period: near 0 for noise, towards 1 for harmonics."""
    above_rumble = np.fft.rfftfreq(front_end.window, 1 / front_end.sample_rate) >= _LOWEST_HZ
    correlation = np.fft.irfft(magnitudes * above_rumble)
    periods = slice(front_end.sample_rate // _HIGHEST_HZ, front_end.sample_rate // _LOWEST_HZ)
    return correlation[..., periods][..., : front_end.window // 3].max(axis=-1) / (
        correlation[..., 0] + 1e-12
    )


TRANSCRIBER = AttentionTranscriber
