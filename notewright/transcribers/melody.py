"""The sung melody of a whole recording: CFP maps in blocks, then the network over chunks of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import ClassVar

import numpy as np

from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, Windows, in_seconds, kept_frames, marked, run_chunked
from notewright.clock import FrameClock
from notewright.decoding.melody import MelodyDecoder, decode_melody
from notewright.decoding.melody_notes import contour_notes
from notewright.transcribers.base import SteppedTranscriber
from notewright.types import Activations, Meter, Transcription

CLOCK = FrameClock(sample_rate=8000, hop=80)
"""The 10 ms grid of the labels and of the output."""
SEGMENT_FRAMES = 128
_FRAMES_PER_BLOCK = 128
_LONGEST_CHUNK_FRAMES = 800
# The maps of a shorter recording are kept between the two passes; those of a longer one are computed again.
_LONGEST_KEPT_S = 600


@dataclass(frozen=True)
class MelodyLayout:
    hop: int
    margin: int
    """Samples that a frame needs on each side of its centre."""
    needs_peaks: bool
    """Whether the maps are scaled by their peaks in the whole recording."""
    context: int
    """Frames on each side of the network's input that have no output."""
    reach: int | None
    """Frames to each side that can change an output. None: it takes the paper's separate segments."""
    frame_stride: int


class MelodyTranscriber(SteppedTranscriber):
    """The step `measure` makes unscaled maps of samples, and `pitches` reads them."""

    paper = "melody"
    sample_rate = CLOCK.sample_rate
    steps: ClassVar = {"pitches": (1,), "measure": ()}
    layout: MelodyLayout
    decoder: MelodyDecoder

    @property
    def clock(self) -> FrameClock:
        return FrameClock(self.sample_rate, self.layout.hop)

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        """Per frame: the probability of a voice, and the likeliest pitch class with its probability.

        `peak_hz` is that class's centre, and `refined_hz` the mean of the classes around it.
        """
        pieces: Iterable[np.ndarray] = self._maps(audio)
        scaling = {}
        if self.layout.needs_peaks:
            is_short = audio.duration_s is not None and audio.duration_s <= _LONGEST_KEPT_S
            pieces = list(pieces) if is_short else pieces
            scaling["peaks"] = map_peaks(pieces if is_short else self._maps(audio))[None]
        found = run_chunked(
            pieces,
            self._chunking(audio.duration_s),
            lambda windows: self.predict("pitches", maps=windows, **scaling),
            on_steps=in_seconds(progress, self.clock.frame_s),
            workers=self.workers,
        )
        return {"time_s": self.clock.time_s(np.arange(len(found["voicing"]))), **found}

    def decode(self, activations: Activations, decoder: MelodyDecoder) -> Transcription:
        f0 = decode_melody(activations, decoder)
        return Transcription(contour_notes(f0, decoder.shortest_note_s, decoder.note_change_cost), f0)

    def _maps(self, audio: Audio) -> Iterator[np.ndarray]:
        blocks, measure = audio.blocks(self.sample_rate), partial(self.predict, "measure")
        return map_stream(blocks, measure, self.layout.hop, self.layout.margin, self.workers)

    def _chunking(self, duration_s: float | None) -> Chunking:
        context, stride = self.layout.context, self.layout.frame_stride
        if self.layout.reach is None:
            return Chunking(SEGMENT_FRAMES + 2 * context, SEGMENT_FRAMES, context, 0, SEGMENT_FRAMES)
        # With all that a frame depends on inside its chunk, the size of the chunks changes nothing.
        frames = min(int((duration_s or 1e9) / self.clock.frame_s) + 2, _LONGEST_CHUNK_FRAMES)
        keep, trim = (n + -n % stride for n in (frames, self.layout.reach))
        return Chunking(keep + 2 * trim, keep, trim, trim, keep)


def map_stream(
    blocks: Iterable[np.ndarray], measure: Callable[..., Activations], hop: int, margin: int, workers: int = 1
) -> Iterator[np.ndarray]:
    """Unscaled maps (frames, maps, rows) in pieces. n samples give ceil(n / hop) frames."""
    step = _FRAMES_PER_BLOCK * hop
    rounded_up = chain(marked(blocks), [np.zeros((hop - 1, 2), np.float32)])
    windows = Windows(rounded_up, Chunking(step + 2 * margin, step, margin, 0, _FRAMES_PER_BLOCK))
    pieces = kept_frames(windows, lambda w: measure(samples=w[..., 0], inside=w[..., 1]), workers=workers)
    return (piece["maps"] for piece in pieces)


def map_peaks(pieces: Iterable[np.ndarray]) -> np.ndarray:
    """Each map's highest value in the pieces of a `map_stream`."""
    return np.max([piece.max(axis=(0, 2), initial=0) for piece in pieces], axis=0)


TRANSCRIBER = MelodyTranscriber
