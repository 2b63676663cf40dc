"""Runs a model with a fixed input size over a recording of any length, in bounded memory.

The input is cut into overlapping windows. Each window's output loses its edges, where the model lacked
context, and the remaining frames are joined. Every model is chunked by this module.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np

from notewright.types import Activations

Progress = Callable[[float], None]
"""A callback that is given, now and then, the seconds of the recording that are done."""
BatchFunction = Callable[[np.ndarray], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Chunking:
    """Says how an input is cut into windows, and which frames of each window's output are kept.

    `window`, `hop` and `lead` count input steps (samples or frames). `trim` and `keep` count output frames.
    """

    window: int
    hop: int
    lead: int
    """Zeros put before the input."""
    trim: int
    """Frames dropped from the start of each window's output."""
    keep: int
    """Frames kept after those."""


class Windows:
    """Cuts a stream of blocks of any size into overlapping windows, padded with zeros at both ends."""

    def __init__(self, blocks: Iterable[np.ndarray], chunking: Chunking) -> None:
        self._blocks, self.chunking = blocks, chunking
        self.steps_read, self.ended = 0, False

    @property
    def frames(self) -> int:
        """The number of output frames that the input read so far gives."""
        return self.steps_read * self.chunking.keep // self.chunking.hop

    def __iter__(self) -> Iterator[np.ndarray]:
        window, hop = self.chunking.window, self.chunking.hop
        pending = None
        for block in self._blocks:
            self.steps_read += len(block)
            if pending is None:
                pending = _zeros_like(block, self.chunking.lead)
            # Taken a window at a time, so that one huge block is never copied whole.
            for start in range(0, len(block), window):
                pending = np.concatenate([pending, block[start : start + window]])
                while len(pending) >= window:
                    yield pending[:window]
                    pending = pending[hop:]
        self.ended = True
        if pending is None:
            pending = np.zeros(0, np.float32)
        # Even empty input gives one window, from which the outputs take their shapes.
        for start in range(0, max(len(pending), int(self.steps_read == 0)), hop):
            rest = pending[start:]
            yield np.concatenate([rest, _zeros_like(rest, window - len(rest))])


def run_chunked(
    blocks: Iterable[np.ndarray],
    chunking: Chunking,
    predict: BatchFunction,
    batch_size: int = 1,
    on_steps: Callable[[int], None] | None = None,
    workers: int = 1,
) -> Activations:
    """Run `predict` over all the windows of `blocks`, and return its kept frames joined in time.

    `predict` maps (batch, window, ...) to named arrays (batch, frames, ...). n input steps give
    `n * keep // hop` frames. `on_steps` is called with the number of input steps that are done. With several
    `workers`, that many threads predict whole batches while the calling thread reads the input.
    """
    windows = Windows(blocks, chunking)
    whole = joined(kept_frames(windows, predict, batch_size, on_steps, workers))
    return {name: values[: windows.frames] for name, values in whole.items()}


def kept_frames(
    windows: Windows,
    predict: BatchFunction,
    batch_size: int = 1,
    on_steps: Callable[[int], None] | None = None,
    workers: int = 1,
) -> Iterator[Activations]:
    """Yield what `run_chunked` returns one batch at a time, so that it need not all be in memory.

    Even an empty input yields one piece.
    """
    chunking, stream, done = windows.chunking, iter(windows), 0
    batches = map(np.stack, iter(lambda: list(islice(stream, batch_size)), []))
    for outputs in _predict_in_order(predict, batches, workers):
        left = max(windows.frames - done * chunking.keep, 0) if windows.ended else None
        kept = slice(chunking.trim, chunking.trim + chunking.keep)
        yield {name: np.concatenate(output[:, kept])[:left] for name, output in outputs.items()}
        done += batch_size
        if on_steps is not None:
            on_steps(min(done * chunking.hop, windows.steps_read))


def joined(pieces: Iterable[Activations]) -> Activations:
    """Concatenate pieces of activations along time."""
    # A bytearray grows in place, where joining a list of pieces would double the peak memory.
    whole: dict[str, bytearray] = {}
    piece: Activations = {}
    for piece in pieces:
        for name, values in piece.items():
            whole.setdefault(name, bytearray()).extend(np.ascontiguousarray(values).data)
    return {name: np.frombuffer(whole[name], v.dtype).reshape(-1, *v.shape[1:]) for name, v in piece.items()}


def marked(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Add a second channel of ones to the samples. In a window, it is 0 where the samples are padding."""
    yield np.zeros((0, 2), np.float32)
    for block in blocks:
        yield np.stack([block, np.ones_like(block)], axis=1)


def regrouped(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Regroup mono blocks of any size into sections of `size`. The last may be shorter, but not empty."""
    section, filled = np.empty(size, np.float32), 0
    for block in blocks:
        while count := min(size - filled, len(block)):
            section[filled : filled + count], block, filled = block[:count], block[count:], filled + count
            if filled == size:
                yield section
                section, filled = np.empty(size, np.float32), 0
    if filled:
        yield section[:filled]


def in_seconds(progress: Progress | None, step_s: float) -> Callable[[int], None] | None:
    """Return an `on_steps` callback that reports to `progress` in seconds."""
    return None if progress is None else lambda steps: progress(steps * step_s)


def usable_cores() -> int:
    """Count the CPU cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _predict_in_order(
    predict: BatchFunction, batches: Iterable[np.ndarray], workers: int
) -> Iterator[Mapping[str, np.ndarray]]:
    """Predict the batches on `workers` threads, a bounded number ahead, and yield the results in order."""
    if workers == 1:
        yield from map(predict, batches)
        return
    pool, waiting = ThreadPoolExecutor(workers), deque[Future]()
    try:
        for batch in batches:
            waiting.append(pool.submit(predict, batch))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _zeros_like(block: np.ndarray, steps: int) -> np.ndarray:
    return np.zeros((steps, *block.shape[1:]), block.dtype)
