"""Transcribes the sung melody of a whole recording: CFP maps in blocks, then the networks in chunks."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import (
    Chunking,
    Progress,
    Windows,
    in_seconds,
    joined,
    kept_frames,
    marked,
    run_chunked,
)
from notewright.clock import FrameClock
from notewright.dsp.tuning import STANDARD_HZ
from notewright.dsp.tuning.tracker import TuningTap
from notewright.models.melody.decoding.contour_notes import contour_notes
from notewright.models.melody.decoding.f0 import decode_melody
from notewright.models.melody.decoding.learnt_notes import learnt_notes
from notewright.models.melody.settings import (
    CLOCK,
    LOOK_FRAMES,
    NOTE_CLOCK,
    SEGMENT_FRAMES,
    MelodyDecoderSettings,
    MelodyLayout,
)
from notewright.models.singing.settings import SPAN
from notewright.models.stepped import SteppedTranscriber
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Transcription

_FRAMES_PER_BLOCK = 128
# The most frames that the f0 network labels in one call, which bounds its memory.
_LONGEST_CHUNK_FRAMES = 800
# The same bound for the note network.
_LONGEST_NOTE_CHUNK_FRAMES = 1600
# The maps of a shorter recording are kept between the two passes; those of a longer one are computed again.
_LONGEST_KEPT_S = 600


class MelodyTranscriber(SteppedTranscriber):
    """Runs the f0 network, and then the note network if the model has one.

    The step `measure` computes unscaled CFP maps, and `pitches` runs the f0 network on them. `listen`
    computes the note network's features along that f0, and `states` runs the note network. Exports store
    these names, and also `cues` for the note network's features and `traits` for the f0 network's embedding.
    """

    paper = "melody"
    capabilities = Capabilities(
        {"notes", "f0"}, default_formats=("midi", "csv", "png", "wav"), is_for_songs=True
    )
    steps: ClassVar = {"pitches": (1,), "measure": (), "listen": (1,), "states": (1,)}
    layout: MelodyLayout
    decoder: MelodyDecoderSettings

    @property
    def sample_rate(self) -> int:  # type: ignore[override]
        return (CLOCK if self.layout.note_reach is None else NOTE_CLOCK).sample_rate

    @property
    def clock(self) -> FrameClock:
        return FrameClock(CLOCK.sample_rate, self.layout.hop)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """Return each frame's voicing probability, and its likeliest pitch class with its probability.

        `peak_hz` is that class's centre, and `refined_hz` the mean of the classes around it. A note network
        adds what `learnt_notes` reads, and `tuning_hz` if the recording is not at 440 Hz.
        """
        if (reach := self.layout.note_reach) is None:
            found = joined(self._pitches(audio, progress))
        else:
            keep = self._frames_kept(audio.duration_s, reach, _LONGEST_NOTE_CHUNK_FRAMES)
            tap = TuningTap(audio.blocks(NOTE_CLOCK.sample_rate), NOTE_CLOCK.sample_rate)
            found = run_chunked(
                self.note_features(audio, progress, tap),
                Chunking(keep + 2 * reach, keep, reach, reach, keep),
                lambda windows: self.predict("states", cues=windows),
                workers=self.workers,
            )
            tuning_hz = tap.curve().at(self.clock.time_s(np.arange(len(found["voicing"]))))
            if (tuning_hz != STANDARD_HZ).any():
                found["tuning_hz"] = tuning_hz
        return {"time_s": self.clock.time_s(np.arange(len(found["voicing"]))), **found}

    def note_features(
        self, audio: Audio, progress: Progress | None = None, blocks: Iterable[np.ndarray] | None = None
    ) -> Iterator[np.ndarray]:
        """Yield the note network's features, in pieces of (frames, columns).

        `blocks` is the audio at the note network's rate, if the caller reads it.
        """
        blocks = audio.blocks(NOTE_CLOCK.sample_rate) if blocks is None else blocks
        keep, margin = self._chunking(audio.duration_s).keep, SPAN // 2 + LOOK_FRAMES * NOTE_CLOCK.hop
        around = Chunking((keep - 1) * NOTE_CLOCK.hop + 2 * margin, keep * NOTE_CLOCK.hop, margin, 0, keep)
        windows = chain(Windows(blocks, around), repeat(np.zeros(around.window, np.float32)))
        for piece, samples in zip(self._pitches(audio, progress), windows, strict=False):
            frames = len(piece["voicing"])
            filled = {name: np.ones((1, keep, *x.shape[1:]), x.dtype) for name, x in piece.items()}
            for name, values in piece.items():
                filled[name][0, :frames] = values
            yield self.predict("listen", samples=samples[None], **filled)["cues"][0, :frames]

    def decode(self, activations: Activations, decoder: MelodyDecoderSettings) -> Transcription:
        f0 = decode_melody(activations, decoder)
        if "onset" in activations:
            return Transcription(learnt_notes(activations, decoder), f0, tuning_hz=decoder.tuning_hz)
        in_tune = replace(
            f0, frequency_hz=f0.frequency_hz * (STANDARD_HZ / (decoder.tuning_hz or STANDARD_HZ))
        )
        notes = contour_notes(in_tune, decoder.shortest_note_s, decoder.note_change_cost)
        return Transcription(notes, f0, tuning_hz=decoder.tuning_hz)

    def _pitches(self, audio: Audio, progress: Progress | None) -> Iterator[Activations]:
        """Yield the f0 network's activations, chunk by chunk."""
        pieces: Iterable[np.ndarray] = self._maps(audio)
        scaling = {}
        if self.layout.needs_peaks:
            is_short = audio.duration_s is not None and audio.duration_s <= _LONGEST_KEPT_S
            pieces = list(pieces) if is_short else pieces
            scaling["peaks"] = map_peaks(pieces if is_short else self._maps(audio))[None]
        return kept_frames(
            Windows(pieces, self._chunking(audio.duration_s)),
            lambda windows: self.predict("pitches", maps=windows, **scaling),
            on_steps=in_seconds(progress, self.clock.frame_s),
            workers=self.workers,
        )

    def _frames_kept(self, duration_s: float | None, lead: int, longest: int) -> int:
        """Choose a chunk size whose multiple just covers the recording, so that little goes to padding."""
        frames = int((duration_s or 1e9) / self.clock.frame_s) + 2 + lead
        return math.ceil(frames / math.ceil(frames / longest))

    def _maps(self, audio: Audio) -> Iterator[np.ndarray]:
        blocks, measure = audio.blocks(CLOCK.sample_rate), partial(self.predict, "measure")
        return map_stream(blocks, measure, self.layout.hop, self.layout.margin, self.workers)

    def _chunking(self, duration_s: float | None) -> Chunking:
        context, stride = self.layout.context, self.layout.frame_stride
        if self.layout.reach is None:
            return Chunking(SEGMENT_FRAMES + 2 * context, SEGMENT_FRAMES, context, 0, SEGMENT_FRAMES)
        # With all that a frame depends on inside its chunk, the size of the chunks changes nothing.
        trim = self.layout.reach + -self.layout.reach % stride
        keep = self._frames_kept(duration_s, trim, _LONGEST_CHUNK_FRAMES)
        keep += -keep % stride
        return Chunking(keep + 2 * trim, keep, trim, trim, keep)


def map_stream(
    blocks: Iterable[np.ndarray], measure: Callable[..., Activations], hop: int, margin: int, workers: int = 1
) -> Iterator[np.ndarray]:
    """Yield unscaled CFP maps in pieces of (frames, maps, rows). n samples give ceil(n / hop) frames."""
    step = _FRAMES_PER_BLOCK * hop
    rounded_up = chain(marked(blocks), [np.zeros((hop - 1, 2), np.float32)])
    windows = Windows(rounded_up, Chunking(step + 2 * margin, step, margin, 0, _FRAMES_PER_BLOCK))
    pieces = kept_frames(windows, lambda w: measure(samples=w[..., 0], inside=w[..., 1]), workers=workers)
    return (piece["maps"] for piece in pieces)


def map_peaks(pieces: Iterable[np.ndarray]) -> np.ndarray:
    """Return each map's highest value in the pieces of a `map_stream`."""
    return np.max([piece.max(axis=(0, 2), initial=0) for piece in pieces], axis=0)


TRANSCRIBER = MelodyTranscriber
