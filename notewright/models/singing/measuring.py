"""Computes a singing front end's features over a whole recording, a piece at a time."""

from collections.abc import Callable, Iterable

import numpy as np

from notewright.chunking import Chunking, Progress, Windows, in_seconds, joined, kept_frames, marked
from notewright.models.singing.settings import CLOCK
from notewright.types import Activations

_FRAMES_PER_PIECE = 200


def measure_recording(
    blocks: Iterable[np.ndarray],
    measure: Callable[..., Activations],
    span: int,
    margin: int = 0,
    progress: Progress | None = None,
    workers: int = 1,
) -> Activations:
    """Return the features of each frame whose centre lies in the recording: ceil(samples / hop) - 1 rows.

    `measure` takes `samples`, and the mask `inside` of those that are not padding. It makes a frame of every
    `span` samples, and leaves out the first and the last `margin` frames.
    """
    chunking = Chunking(
        window=(_FRAMES_PER_PIECE + 2 * margin - 1) * CLOCK.hop + span,
        hop=_FRAMES_PER_PIECE * CLOCK.hop,
        lead=margin * CLOCK.hop + span // 2 - CLOCK.first_sample,
        trim=0,
        keep=_FRAMES_PER_PIECE,
    )
    windows = Windows(marked(blocks), chunking)
    pieces = kept_frames(
        windows,
        lambda batch: measure(samples=batch[..., 0], inside=batch[..., 1] > 0),
        on_steps=in_seconds(progress, 1 / CLOCK.sample_rate),
        workers=workers,
    )
    measured = joined(pieces)
    return {name: values[: max(windows.steps_read - 1, 0) // CLOCK.hop] for name, values in measured.items()}
