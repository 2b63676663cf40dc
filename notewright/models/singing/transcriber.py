"""Transcribes a whole recording with HCN or VOCANO: features, then frame states, then notes."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, in_seconds, run_chunked
from notewright.models.patch_cnn.settings import NoSettings, PatchCnnDecoderSettings
from notewright.models.patch_cnn.transcriber import PatchCnnTranscriber
from notewright.models.singing.decoding.notes import decode_singing
from notewright.models.singing.measuring import measure_recording
from notewright.models.singing.settings import (
    CLOCK,
    MARGIN,
    SPAN,
    Rule,
    SingingDecoderSettings,
    SingingLayout,
)
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Transcription, midi_to_hz

# The default voicing threshold for each pitch source's confidence.
_VOICED_ABOVE = {"harmonic": 0.22, "patch_cnn": 0.5}
# Frames labelled in one call, which bounds the memory. A patch network copies each frame 19 times.
_FRAMES_PER_PASS = {"compact": 1000, "patches": 32}


class SingingTranscriber(SteppedTranscriber):
    """Runs the steps that HCN and VOCANO share.

    `measure` computes unscaled features from samples. `moments` gives the sums from which CFP maps are
    standardised over the recording. `curves` scales the features and returns each state's probability.
    """

    sample_rate = CLOCK.sample_rate
    capabilities = Capabilities({"notes", "f0"})
    default_rule: ClassVar[Rule] = "hcn"
    """The decoding rule that is used where the decoder's settings name none."""
    steps: ClassVar = {"curves": (1,), "measure": (), "moments": (1,), **PatchCnnTranscriber.steps}
    layout: SingingLayout
    decoder: SingingDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        # Only the slower of the two passes reports progress.
        measuring, reading = (progress, None) if self.layout.is_compact else (None, progress)
        blocks = audio.blocks(self.sample_rate)
        measured = measure_recording(blocks, self._measure, SPAN, self.layout.margin, measuring, self.workers)
        power = measured.pop("power")
        curves = self._curves(measured, reading) | {"power": power}
        if self.layout.pitch == "patch_cnn":
            pitches = PatchCnnTranscriber(self.predict, NoSettings(), PatchCnnDecoderSettings(), self.workers)
            return curves | pitches.activations(audio)
        return curves | {
            "time_s": CLOCK.time_s(np.arange(len(measured["strength"]))),
            "frequency_hz": midi_to_hz(measured["pitch_midi"]),
            "confidence": measured["strength"].clip(max=1),
        }

    def resolved(self, decoder: SingingDecoderSettings) -> SingingDecoderSettings:
        """Return the decoder's settings with this model's default rule and voicing threshold filled in."""
        threshold = decoder.voicing_threshold
        return replace(
            decoder,
            rule=decoder.rule or self.default_rule,
            voicing_threshold=_VOICED_ABOVE[self.layout.pitch] if threshold is None else threshold,
        )

    def decode(self, activations: Activations, decoder: SingingDecoderSettings) -> Transcription:
        return decode_singing(activations, self.resolved(decoder), CLOCK)

    def _measure(self, samples: np.ndarray, inside: np.ndarray) -> Activations:
        frames = sliding_window_view(samples, SPAN, axis=1)[:, :: CLOCK.hop]
        power = np.einsum("bfn,bfn->bf", frames, frames) / SPAN
        measured = self.predict("measure", samples=samples, inside=inside) | {"power": power}
        kept = slice(self.layout.margin, power.shape[1] - self.layout.margin)
        return {name: values[:, kept] for name, values in measured.items()}

    def _curves(self, measured: Activations, progress: Progress | None) -> Activations:
        """Run the network over all the frames, in chunks that overlap by its receptive field."""
        scale = {"statistics": self._statistics(measured["cfp"])} if self.layout.needs_statistics else {}
        lead = MARGIN + self.layout.reach
        longest = _FRAMES_PER_PASS["compact" if self.layout.is_compact else "patches"]
        keep = min(longest, lead + len(measured["strength"]))
        chunking = Chunking(window=keep + 2 * lead, hop=keep, lead=lead, trim=self.layout.reach, keep=keep)
        return self._over_frames("curves", measured, chunking, progress, **scale)

    def _statistics(self, cfp: np.ndarray) -> np.ndarray:
        """Compute over a whole recording what `CfpMaps.statistics` computes over a clip."""
        keep = min(_FRAMES_PER_PASS["compact"], len(cfp) + 1)
        moments = self._over_frames("moments", {"cfp": cfp}, Chunking(keep + 1, keep, 1, 1, keep))["moments"]
        frames = max(len(cfp), 1)
        mean, square = moments.sum(axis=0, dtype=np.float64) / frames
        deviation = np.sqrt((square - mean**2).clip(min=0))
        return np.stack([mean, deviation, np.full_like(mean, frames)], dtype=np.float32)[None]

    def _over_frames(
        self,
        step: str,
        measured: Activations,
        chunking: Chunking,
        progress: Progress | None = None,
        **constants: np.ndarray,
    ) -> Activations:
        """Run a step in chunks over several arrays that have one row for each frame."""

        def predict(numbers: np.ndarray) -> Activations:
            # Frames are numbered from 1, so that the chunker's zeros mark the padding.
            present, window = numbers > 0, {}
            for name, values in measured.items():
                window[name] = np.zeros((*present.shape, *values.shape[1:]), values.dtype)
                window[name][present] = values[numbers[present] - 1]
            return self.predict(step, present=present, **constants, **window)

        numbers = np.arange(len(next(iter(measured.values())))) + 1
        on_steps = in_seconds(progress, CLOCK.frame_s)
        return run_chunked([numbers], chunking, predict, on_steps=on_steps, workers=self.workers)
